import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseIsoTime } from "../../../shared/codec/time/times.ts";
import { lakesInTurn } from "../../support/lake.js";

// The cases were composed for this project. Their expected results are model-labelled.
const FOLDER = new URL("../../fixtures/corpus/", import.meta.url);

function isExpected(got, [device, time, metric, value, unit]) {
  const [byArrival, seconds = 0] = /^arrival(-\d+)?$/.exec(time) ?? [];
  const timeFits = byArrival
    ? Math.abs(Date.parse(got.time) - Date.now() - seconds * 1000) < 60_000
    : parseIsoTime(got.time) === parseIsoTime(time);
  const unitFits = unit === undefined || got.unit === unit;
  return got.device === (device ?? "shed") && got.metric === metric && got.value === value && timeFits && unitFits;
}

const openLake = lakesInTurn();

describe.each(readdirSync(FOLDER))("%s", (file) => {
  test.each(JSON.parse(readFileSync(new URL(file, FOLDER), "utf8")))("$name", async (example) => {
    const lake = openLake();
    const { token } = await lake.source("shed", example.source);
    const body = example.base64 ? Buffer.from(example.base64, "base64") : example.text;
    const url = (example.path ?? "/v1/ingest").replace("{token}", token);
    const headers = { ...example.headers, ...(!url.includes(token) && { "x-api-key": token }) };

    const { json: receipt } = await lake.send(example.method ?? "POST", url, { headers, body });

    expect(receipt.status).toBe(example.status ?? "decoded");
    const codes = receipt.problems.map(({ code }) => code);
    expect(codes).toEqual(example.problems ?? (example.problem ? [example.problem] : []));
    if (example.fix) expect(receipt.problems.flatMap(({ fix }) => fix ?? [])).toEqual([example.fix]);
    const left = await lake.readings();
    for (const expected of example.readings) {
      const index = left.findIndex((got) => isExpected(got, expected));
      expect(index, `${JSON.stringify(expected)} in ${JSON.stringify(left)}`).not.toBe(-1);
      left.splice(index, 1);
    }
    if (!example.more) expect(left).toEqual([]);

    const fromTail = { readings: await lake.readings(), payloads: await lake.payloads() };
    await lake.compact();
    expect({ readings: await lake.readings(), payloads: await lake.payloads() }).toEqual(fromTail);
  });
});
