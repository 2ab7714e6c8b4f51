import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { RELAY_PATH } from "../../functions/ingest/routes.ts";
import { splitRelayRecords } from "../../shared/raw/relay-record.ts";
import { backoffMs } from "../../shared/runtime/backoff.ts";
import { codeOf, messageOf } from "../../shared/text/errors.ts";
import { parseJsonObject } from "../../shared/text/json.ts";
import { formatCount } from "../../shared/text/strings.ts";
import { MILLISECOND, type Micros } from "../../shared/text/time.ts";
import { LastingWarning, logLine } from "../log.ts";
import type { Segment, Spool } from "./spool.ts";

export interface Lake {
  readonly url: string;
  readonly token: string;
}

const SILENCE_MS = 60_000;
const BACKOFF = { firstMs: 500, longestMs: 30_000 };
const compress = promisify(gzip);

/** Posts a batch. Unlike `fetch`, this times out on silence, and not on a batch that is slow to upload. */
function post({ url, token }: Lake, body: Buffer, signal: AbortSignal): Promise<{ status: number; reply: string }> {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/octet-stream" };
  return new Promise((resolve, reject) => {
    const send = url.startsWith("https") ? secureRequest : plainRequest;
    const request = send(url + RELAY_PATH, { method: "POST", headers, signal, timeout: SILENCE_MS }, (response) =>
      text(response).then((reply) => resolve({ status: response.statusCode ?? 0, reply }), reject),
    );
    request
      .on("timeout", () => request.destroy(new Error("no answer")))
      .on("error", reject)
      .end(body);
  });
}

/**
 * Only resolves if the lake itself confirms that it has stored everything. A captive portal or a proxy may also answer
 * 200.
 */
async function deliver(lake: Lake, records: readonly Buffer[], signal: AbortSignal): Promise<void> {
  const { status, reply } = await post(lake, await compress(Buffer.concat(records)), signal);
  const { stored, detail } = parseJsonObject(reply);
  if (status !== 200 || stored !== records.length)
    throw new Error(String(detail ?? `it answered ${status}, and not as sensorlake does`));
}

async function send(spool: Spool, segment: Segment, lake: Lake, signal: AbortSignal): Promise<void> {
  const { intact, damaged } = splitRelayRecords(spool.read(segment));
  if (intact.length > 0) await deliver(lake, intact, signal);
  if (damaged.length > 0) {
    const rest = Buffer.concat(damaged);
    const cause = "After a power cut, they are of a message that was not acknowledged";
    logLine(
      `${formatCount(rest.length, "byte")} of the spool are no whole message, and are kept in ${await spool.keep("torn", rest)}. ${cause}.`,
    );
  }
  spool.remove(segment);
}

/** Sends the spool's contents in order, until `signal` aborts. A batch stays in the spool until the lake has it. */
export async function forward(spool: Spool, lake: Lake, every: Micros, signal: AbortSignal): Promise<void> {
  const warning = new LastingWarning("The server takes batches again.");
  for (let failures = 0; !signal.aborted; ) {
    try {
      // While the lake is unreachable, the open segment keeps filling, so that days offline leave few files.
      if (spool.sealed.length === 0) await spool.seal();
      for (let [oldest] = spool.sealed; oldest; [oldest] = spool.sealed) {
        await send(spool, oldest, lake, signal);
        failures = 0;
        warning.clear();
      }
    } catch (error) {
      failures++;
      if (!signal.aborted)
        warning.report(
          `Cannot forward to ${lake.url}: ${codeOf(error) ?? messageOf(error)}. Messages wait in the spool.`,
        );
    }
    const pause = Math.max(every / MILLISECOND, backoffMs(BACKOFF, failures));
    await sleep(pause, undefined, { signal }).catch(() => {});
  }
}
