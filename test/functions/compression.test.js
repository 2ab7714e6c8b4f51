import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { encodeBody } from "../../functions/api/adapter.ts";
import { withCompression } from "../../functions/api/compression.ts";
import { bodyOf } from "../../functions/gateway.ts";
import { gatewayEvent } from "../support/client.js";

const JSON_TYPE = { "content-type": "application/json" };
const LONG = JSON.stringify(Array(500).fill("21.5 °C"));

const answer = (accepted, headers, text) =>
  withCompression(async () => encodeBody(200, headers, Buffer.from(text)))(
    gatewayEvent("GET", "/", { headers: accepted ? { "accept-encoding": accepted } : {} }),
  );

test.each(["gzip", "deflate, GZIP, br", "br;q=1.0, gzip; q=0.05", "gzip;q=1"])(
  "an answer is compressed for a client that accepts %s",
  async (accepted) => {
    for (const text of [LONG, LONG.repeat(200)]) {
      const result = await answer(accepted, JSON_TYPE, text);
      expect(result.headers).toMatchObject({ ...JSON_TYPE, "content-encoding": "gzip" });
      expect(gunzipSync(bodyOf(result)).toString()).toBe(text);
    }
  },
);

test.each([
  ["the client does not ask", undefined, JSON_TYPE, LONG],
  ["the client refuses gzip", "gzip;q=0.0, br", JSON_TYPE, LONG],
  ["it is short", "gzip", JSON_TYPE, "{}"],
  ["it is a payload's bytes", "gzip", { "content-type": "application/octet-stream" }, LONG],
  ["it is compressed already", "gzip", { ...JSON_TYPE, "content-encoding": "gzip" }, LONG],
])("an answer stays as it is if %s", async (_, accepted, headers, text) => {
  expect(await answer(accepted, headers, text)).toEqual(encodeBody(200, headers, Buffer.from(text)));
});
