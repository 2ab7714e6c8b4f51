import { readFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import * as v from "valibot";
import { expect, test } from "vitest";
import { OPTION_INPUTS } from "../../console/parts/option-fields.ts";
import { ReceiptSchema } from "../../functions/api/openapi.ts";
import { ROUTES } from "../../functions/api/routes.ts";
import { OptionsSchema } from "../../shared/codec/options.ts";
import { openLake } from "../support/lake.js";
import { ROOT } from "../support/process.js";

test("the OpenAPI document is valid, needs no token, and has the routes' own parameters", async () => {
  const { json: document } = await openLake().send("GET", "/v1/openapi.json");
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  expect(document.paths["/v1/series"].get.parameters.map(({ name }) => name)).toContain("timezone");
  expect(
    document.paths["/v1/sources"].post.requestBody.content["application/json"].schema.properties.format.enum,
  ).toContain("senml");
});

test("what the routes answer is what their schemas say, with no field more", async () => {
  const lake = openLake();
  const receipt = await (await lake.source("shed")).post('{"v":{"value":1,"unit":"V"},"w":nan,"x":-9999}');
  expect(receipt.problems).toContainEqual(expect.objectContaining({ fix: expect.anything() }));
  expect(v.parse(ReceiptSchema, receipt)).toEqual(receipt);
  await lake.post("/v1/channels", { name: "shed", kind: "webhook", url: "http://127.0.0.1:9" });
  await lake.post("/v1/alerts", { name: "shed", above: 0, notify: ["shed"] });
  await lake.post("/v1/dashboards", { name: "shed", panels: [{ show: "lines", metric: "v", above: 0, wide: true }] });
  const removal = await lake.post("/v1/removals", { device: "other", from: "-1h" });
  const replay = await lake.post("/v1/replays", {});
  for (const { path, reply } of ROUTES.filter((route) => route.method === "GET" && route.reply)) {
    const answer = await lake.get(
      path
        .replace(/\{(name|device)\}/, "shed")
        .replace("{id}", path.includes("replays") ? replay.id : path.includes("removals") ? removal.id : receipt.id),
    );
    expect(v.parse(reply, answer), path).toEqual(answer);
  }
});

test("the console is served without a token, under a strict policy, and only when it has changed", async () => {
  const lake = openLake();
  const { headers, text } = await lake.send("GET", "/");
  expect(text).toContain('src="app.js"');
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; (?!.*(unsafe|http|\*))/);
  expect((await lake.send("GET", "/", { headers: { "if-none-match": headers.etag } })).status).toBe(304);
});

test("the console offers every format that a source may have", () => {
  expect(["auto", ...OPTION_INPUTS.format.choices].sort()).toEqual(
    OptionsSchema.entries.format.wrapped.options.toSorted(),
  );
});

test.each(["readings", "payloads", "devices"])("the console's SQL page lists the columns of %s", async (table) => {
  const { columns } = await openLake().post("/v1/sql", { sql: `FROM ${table}` });
  const page = readFileSync(`${ROOT}console/pages/sql.tsx`, "utf8");
  expect(new RegExp(`<code>${table}</code>: (.*)`).exec(page)?.[1]).toBe(columns.join(", "));
});
