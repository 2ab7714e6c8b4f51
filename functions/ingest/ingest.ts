import { MAX_BODY_BYTES, type Payload } from "../../shared/model/payload.ts";
import { Refusal } from "../../shared/model/refusal.ts";
import type { Source } from "../../shared/model/source.ts";
import { count } from "../../shared/model/text.ts";
import type { Append } from "../../shared/raw/append.ts";
import type { Registry } from "../../shared/sources/registry.ts";
import { isTokenText } from "../../shared/sources/token.ts";
import { offeredTokens } from "../credentials.ts";
import { WRITE_DEADLINE_MS, within } from "../deadline.ts";
import { type GatewayEvent, type GatewayResult, type Handler, problemResult } from "../gateway.ts";
import type { Log } from "../log.ts";
import { type Receipt, receiptFor } from "./receipt.ts";
import { type IngestRequest, readRequest } from "./request.ts";
import { INGEST_METHODS, matchIngestPath } from "./routes.ts";

export interface IngestParts {
  readonly registry: Registry;
  readonly append: Append;
  readonly log: Log;
  readonly deadlineMs?: number;
  /** Decodes on another thread, where that can go on during the write without putting it at risk. */
  readonly receiptApart?: typeof receiptFor;
}

const JSON_HEADERS = { "content-type": "application/json" };

/**
 * The handler that devices post to. It decodes only to write the receipt, and storing never waits for that.
 *
 * @example
 * const handler = createIngest({ registry: new Registry(store), append: appendObjects(store, sharedClock()), log });
 */
export function createIngest({
  registry,
  append,
  log,
  deadlineMs = WRITE_DEADLINE_MS,
  receiptApart,
}: IngestParts): Handler {
  /** Resolves once the payload is durable, with the way to its receipt. */
  async function accept(
    event: GatewayEvent,
    { hints, bytes }: IngestRequest,
    signal: AbortSignal,
  ): Promise<() => Promise<Receipt>> {
    const { name, options } = await authenticate(registry, event);
    if (bytes.length > MAX_BODY_BYTES) throw bodyTooLarge(bytes.length);
    signal.throwIfAborted();
    let begun: Promise<Receipt> | undefined;
    const onStamped = (payload: Payload): void => {
      begun = receiptApart?.(payload, options);
      begun?.catch(() => {});
    };
    const payload = await append({ source: name, hints, bytes, onStamped }, signal);
    return () => begun ?? receiptFor(payload, options);
  }

  return async (event) => {
    const misdirected = checkRoute(event);
    if (misdirected) return misdirected;
    try {
      const request = readRequest(event);
      const receipt = await within(deadlineMs, (signal) => accept(event, request, signal));
      const { isDecoded, body } = await receipt();
      return { statusCode: request.strict && !isDecoded ? 422 : 200, headers: JSON_HEADERS, body };
    } catch (error) {
      if (error instanceof Refusal && (error.code === "unauthorized" || error.code === "too_large")) {
        return problemResult(error);
      }
      // Whatever else went wrong, the one thing a device needs to hear is to send again.
      log("error", "ingest failed", { requestId: event.requestContext.requestId, error });
      return problemResult(new Refusal("unavailable", "The payload could not be stored in time. Send it again."));
    }
  };
}

export function bodyTooLarge(bytes?: number): Refusal {
  const size = bytes === undefined ? "" : `has ${count(bytes, "byte")} and `;
  return new Refusal("too_large", `The body ${size}is over the limit of 4 MiB. Compress it, or send it in parts.`);
}

function checkRoute({ rawPath, requestContext }: GatewayEvent): GatewayResult | undefined {
  if (!matchIngestPath(rawPath)) return problemResult(new Refusal("not_found", "Devices post to /v1/ingest."));
  if (INGEST_METHODS.includes(requestContext.http.method)) return undefined;
  const result = problemResult(new Refusal("method_not_allowed", `Ingest takes ${INGEST_METHODS.join(", ")}.`));
  return { ...result, headers: { ...result.headers, allow: INGEST_METHODS.join(", ") } };
}

async function authenticate(registry: Registry, { rawPath, headers }: GatewayEvent): Promise<Source> {
  const offered = [matchIngestPath(rawPath)?.token ?? [], offeredTokens(headers)].flat();
  const identity = await registry.identify(offered.filter(isTokenText));
  const source = identity?.roster.source(identity.token.source ?? "");
  if (source) return source;
  const fault = identity
    ? `This token has the role ${identity.token.role}, and belongs to no source. Send a source's token.`
    : offered.length > 0
      ? "The token is unknown or revoked. Send the token of a source."
      : "The request has no token. Send it as Bearer, as the Basic password, in X-Api-Key or in the path.";
  throw new Refusal("unauthorized", fault);
}
