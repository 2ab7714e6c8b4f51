// A thread on which the local server decodes payloads for their receipts.
import { parentPort } from "node:worker_threads";
import { type Receipt, receiptFor } from "../../functions/ingest/receipt.ts";
import { RecentlyUsed } from "../../shared/engine/recently-used.ts";
import type { Payload } from "../../shared/model/payload.ts";
import type { SourceOptions } from "../../shared/model/source.ts";

export interface Question {
  readonly serial: number;
  readonly payload: Payload;
  /** The source's options, in JSON. */
  readonly options: string;
}

export interface Reply {
  readonly serial: number;
  readonly receipt: Receipt;
}

/** The codec prepares itself once for each object of options, so equal ones must be the same object. */
const known = new RecentlyUsed<SourceOptions>(1024);

parentPort?.on("message", async ({ serial, payload, options }: Question) => {
  const receipt = await receiptFor(payload, await known.get(options, async () => JSON.parse(options)));
  parentPort?.postMessage({ serial, receipt } satisfies Reply);
});
