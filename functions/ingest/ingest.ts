import { ApiError, ERROR_STATUS } from "../../shared/model/api-error.ts";
import { MAX_BODY_BYTES, type Payload } from "../../shared/model/payload.ts";
import { tooOldProblems } from "../../shared/model/retention.ts";
import type { Source } from "../../shared/model/source.ts";
import type { Append, AppendAll } from "../../shared/raw/append.ts";
import { withBoundDevice } from "../../shared/raw/hints.ts";
import type { Identity, Registry, RegistrySnapshot } from "../../shared/sources/registry.ts";
import { isTokenText } from "../../shared/sources/token.ts";
import type { Micros } from "../../shared/text/time.ts";
import { WRITE_DEADLINE_MS, withDeadline } from "../deadline.ts";
import { bodyOf, type GatewayEvent, type GatewayResult, type Handler } from "../gateway.ts";
import type { Log } from "../log.ts";
import { unpackBatch } from "./batch.ts";
import { WRITTEN } from "./influx.ts";
import { answerWithoutStoring, errorResultFor } from "./preflight.ts";
import {
  failedSummary,
  formatReceipt,
  type ReceiptSummary,
  type Summarize,
  summarizePayload,
  withSharedDevices,
} from "./receipt.ts";
import { bodyTooLarge, type IngestRequest, readRequest, tokensIn } from "./request.ts";
import { RELAY_PATH } from "./routes.ts";

export interface IngestOptions {
  readonly registry: Registry;
  readonly append: Append;
  /** Stores the batch of a relay. */
  readonly appendAll: AppendAll;
  readonly log: Log;
  readonly deadlineMs?: number;
  /** The retention period, so that a receipt can warn about older readings. */
  readonly keep?: Micros | undefined;
  /** Decodes in a worker thread. If this is set, decoding runs during the write without putting it at risk. */
  readonly summarizeInWorker?: Summarize;
  /** Called before a heavy payload is decoded on this thread, to free memory for it. */
  readonly beforeHeavyDecode?: () => Promise<void>;
}

interface Accepted {
  readonly payload: Payload;
  readonly source: Source;
  readonly registrySnapshot: RegistrySnapshot;
  /** Set if decoding has already started in a worker. */
  readonly summarizing: Promise<ReceiptSummary> | undefined;
}

const JSON_HEADERS = { "content-type": "application/json" };

/**
 * The handler that devices post to. It only decodes to write the receipt, and storing never waits for that.
 *
 * @example
 * const append = appendObjects(store, clock);
 * const handler = createIngest({ registry, append, appendAll: appendAsPack(store, clock), log });
 */
export function createIngest({
  registry,
  append,
  appendAll,
  log,
  deadlineMs = WRITE_DEADLINE_MS,
  keep,
  summarizeInWorker,
  beforeHeavyDecode,
}: IngestOptions): Handler {
  /** Resolves once the payload is durable. */
  async function accept(event: GatewayEvent, { hints, bytes }: IngestRequest, signal: AbortSignal): Promise<Accepted> {
    const { source, token, registrySnapshot } = await authenticate(registry, event);
    if (bytes.length > MAX_BODY_BYTES) throw bodyTooLarge(bytes.length);
    signal.throwIfAborted();
    let summarizing: Promise<ReceiptSummary> | undefined;
    const onStamped = (payload: Payload): void => {
      if (!hints.precision) summarizing = summarizeInWorker?.(payload, source.options).catch(failedSummary);
    };
    const submission = { source: source.name, hints: withBoundDevice(hints, token.device), bytes, onStamped };
    const payload = await append(submission, signal);
    return { payload, source, registrySnapshot, summarizing };
  }

  async function acceptBatch(event: GatewayEvent, signal: AbortSignal): Promise<GatewayResult> {
    const { token } = await authenticate(registry, event);
    const submissions = await unpackBatch(bodyOf(event), token, registry);
    signal.throwIfAborted();
    await appendAll(submissions, signal);
    return { statusCode: 200, headers: JSON_HEADERS, body: JSON.stringify({ stored: submissions.length }) };
  }

  return async (event) => {
    const answer = answerWithoutStoring(event);
    if (answer) return answer;
    try {
      if (event.rawPath === RELAY_PATH) return await withDeadline(deadlineMs, (signal) => acceptBatch(event, signal));
      const request = readRequest(event);
      const { payload, source, registrySnapshot, summarizing } = await withDeadline(deadlineMs, (signal) =>
        accept(event, request, signal),
      );
      // On any other response, InfluxDB's clients drop or repeat the batch. They do not read a receipt.
      if (request.hints.precision) return { ...WRITTEN, headers: { ...WRITTEN.headers, "x-payload-id": payload.id } };
      const decoded = await (summarizing ?? summarizePayload(payload, source.options, beforeHeavyDecode));
      const summary = withSharedDevices(decoded, source, registrySnapshot);
      const problems = [...summary.problems, ...tooOldProblems(summary.oldest, payload.arrival, keep)];
      const statusCode = request.strict && summary.status !== "decoded" ? 422 : 200;
      return { statusCode, headers: JSON_HEADERS, body: formatReceipt(payload.id, { ...summary, problems }) };
    } catch (error) {
      if (error instanceof ApiError && ERROR_STATUS[error.code] < 500) {
        return errorResultFor(event, error);
      }
      // Whatever else went wrong, the device only needs to know that it must send again.
      log("error", "ingest failed", { requestId: event.requestContext.requestId, error });
      return errorResultFor(
        event,
        new ApiError("unavailable", "The payload could not be stored in time. Send it again."),
      );
    }
  };
}

async function authenticate(registry: Registry, event: GatewayEvent): Promise<Identity & { source: Source }> {
  const offered = tokensIn(event);
  const identity = await registry.identify(offered.filter(isTokenText));
  const source = identity?.registrySnapshot.source(identity.token.source ?? "");
  if (identity && source) return { ...identity, source };
  const fault = identity
    ? `This token has the role ${identity.token.role}, and belongs to no source. Send a source's token.`
    : offered.length > 0
      ? "The token is unknown or revoked. Send the token of a source."
      : "The request has no token. Send it as Bearer, as the Basic password, in X-Api-Key or in the path.";
  throw new ApiError("unauthorized", fault);
}
