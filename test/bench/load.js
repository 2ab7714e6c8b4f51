import { asGzipJson, hourlyBatches, stations } from "./fleet.js";
import { call } from "./measure.js";

/** Batches in which no reading repeats, with a reading a second from each of twelve stations. */
export const batchesOf = (count) =>
  [...hourlyBatches(stations(12), 0, (100 * count) / 12)].map((records) =>
    records.map((record) => ({ ...record, ts: 1.7e9 + record.ts / 3600 })),
  );

export async function senderTo(lake) {
  const { token } = await lake.source("air", { gateway: true });
  const headers = { "content-type": "application/octet-stream" };
  return {
    encode: asGzipJson,
    send: (body) => call(`${lake.url}/v1/ingest/${token}`, { method: "POST", body, headers }),
  };
}
