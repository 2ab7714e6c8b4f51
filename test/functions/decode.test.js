import { expect, test } from "vitest";
import { ISO } from "../support/codec.js";
import { openLake } from "../support/lake.js";

test("other options can be tried on a stored payload, and nothing is stored", async () => {
  const lake = openLake();
  const { id } = await (await lake.source("shed", { timezone: "Asia/Tokyo" })).post({ time: "2025-03-14 10:30", v: 1 });
  const keys = lake.store.keys();
  expect(await lake.post("/v1/decode", { payload: id, options: { timezone: "Europe/Berlin" } })).toMatchObject({
    status: "decoded",
    readings: [{ device: "shed", time: ISO }],
  });
  const [{ source }] = await lake.payloads();
  for (const body of [{ payload: id }, { source, base64: (await lake.raw(id)).toString("base64") }])
    expect((await lake.post("/v1/decode", body)).readings[0].time).toBe("2025-03-14T01:30:00.000Z");
  expect(lake.store.keys()).toEqual(keys);
});

test("each step comes with the bytes around its problem", async () => {
  const text = `${'{"v":1}\n'.repeat(20_000)}{"v":?}`;
  const answer = await openLake().post("/v1/decode", { base64: Buffer.from(text).toString("base64") });
  const [{ offset }] = answer.problems;
  const [{ input }] = answer.steps;
  expect(`${Buffer.from(input.base64, "base64").subarray(offset - input.offset)}`).toBe("?}");
  expect(answer.count).toBe(20_000);
  expect(answer.readings).toHaveLength(10_000);
  expect(answer.truncated).toBe(true);
});

test.each([{}, { base64: "AA==", payload: "x" }, { base64: "?" }, { base64: "AA==", options: { format: "struct" } }])(
  "%j is refused",
  async (body) => {
    expect((await openLake().call("POST", "/v1/decode", body)).json.code).toBe("invalid_request");
  },
);

test("the answer has the inferred schema, also for a stored payload", async () => {
  const lake = openLake();
  const text = `"Zeit (UTC+1)",id,on,temp,pwd\n,,,[°C],\n2025-03-14 10:30,a,true,1.5,x\n`;
  const { id } = await (await lake.source("hub", { gateway: true })).post(text);
  const fields = [
    { name: "Zeit (UTC+1)", role: "time", zone: "UTC+1" },
    { name: "id", role: "device" },
    { name: "on", role: "value", type: "boolean" },
    { name: "temp", role: "value", type: "number", unit: "°C" },
    { name: "pwd", role: "secret" },
  ];
  expect((await lake.post("/v1/decode", { payload: id })).fields).toEqual(fields);
  expect((await lake.get(`/v1/payloads/${id}`)).fields).toEqual(fields);
});
