import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { SECOND } from "../../../shared/text/time.ts";
import { ISO, TS } from "../../support/codec.js";
import { temporaryFolder } from "../../support/folders.js";
import { openLake } from "../../support/lake.js";
import { timedLake } from "../../support/timed-lake.js";

async function filledLake(parts) {
  const lake = openLake(parts);
  const shed = await lake.source("shed");
  await shed.post([
    { ts: TS, v: 1 },
    { ts: TS + 60, v: 2 },
  ]);
  await lake.compact();
  await shed.post([
    { ts: TS + 60, v: 20 },
    { ts: TS + 120, v: 30 },
  ]);
  const apiError = async (sql) => {
    const { status, json } = await lake.call("POST", "/v1/sql", { sql });
    expect(status, sql).toBe(400);
    return json;
  };
  return { ...lake, apiError };
}

test("SQL sees the table and the tail, each reading once, within from and to", async () => {
  const lake = await filledLake();
  expect(await lake.post("/v1/sql", { sql: "select sum(value) as total, min(time) from readings; -- all" })).toEqual({
    columns: ["total", 'min("time")'],
    rows: [[51, ISO]],
    truncated: false,
  });
  expect(await lake.sql("SELECT value FROM readings", { from: TS + 60, to: "2025-03-14T09:32:00Z" })).toEqual([[20]]);
  expect(
    await lake.sql("SELECT p.size > 0, count(*) FROM readings r JOIN payloads p ON r.payload = p.id GROUP BY 1"),
  ).toEqual([[true, 3]]);
});

test("values keep their meaning in JSON", async () => {
  const sql =
    "SELECT 1::BIGINT, 9007199254740993, 1.50, 'nan'::DOUBLE, NULL, [1::HUGEINT], {a: DATE '2025-03-14'}, TIMESTAMPTZ '2025-03-14 10:30:00+01'";
  expect(await openLake().sql(sql)).toEqual([[1, "9007199254740993", 1.5, "NaN", null, [1], { a: "2025-03-14" }, ISO]]);
});

const LOCAL = "time AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo'";
const IN_TOKYO = "2025-03-14T18:30:00.000";

test.each([
  [`SELECT time, ${LOCAL} FROM readings`, [ISO, IN_TOKYO]],
  [`SELECT date_trunc('hour', ${LOCAL}) AS time FROM readings`, ["2025-03-14T18:00:00.000"]],
  [
    `SELECT min(l), arg_min(time, l), list(l)[1:1] FROM (SELECT *, ${LOCAL} AS L FROM readings)`,
    [IN_TOKYO, ISO, [IN_TOKYO]],
  ],
  [
    `WITH t AS (SELECT time, ${LOCAL} AS a FROM readings) SELECT *, a + INTERVAL 0 DAY FROM t`,
    [ISO, IN_TOKYO, IN_TOKYO],
  ],
  [`SELECT CASE WHEN hour(${LOCAL}) > 8 THEN time END, min(time) OVER (ORDER BY ${LOCAL}) FROM readings`, [ISO, ISO]],
  [`SELECT ${LOCAL} AT TIME ZONE 'Asia/Tokyo' AS a, a AT TIME ZONE 'UTC' FROM readings`, [ISO, ISO]],
  [`WITH t(a, b) AS (SELECT time, ${LOCAL} FROM readings) SELECT a, b FROM t`, [ISO, IN_TOKYO]],
  [`SELECT * FROM (SELECT time, ${LOCAL} FROM readings) t(a, b)`, [ISO, IN_TOKYO]],
  [`SELECT * REPLACE (${LOCAL} AS time) FROM (SELECT time FROM readings)`, [IN_TOKYO]],
  ["SELECT timezone('Asia/Tokyo', time::TIMESTAMPTZ) FROM readings UNION ALL SELECT NULL", [IN_TOKYO]],
  [`SELECT ${LOCAL} AS time, time AS utc FROM readings`, [IN_TOKYO, ISO]],
  [`SELECT time, ${LOCAL} AS time FROM readings`, [ISO, IN_TOKYO]],
  [`SELECT * FROM (SELECT time, ${LOCAL} FROM readings)`, [ISO, IN_TOKYO]],
  [`SELECT r.time, l.time FROM readings r, (SELECT ${LOCAL} AS time FROM readings) l`, [ISO, IN_TOKYO]],
  [`WITH unused AS (SELECT ${LOCAL} AS time FROM readings) SELECT time FROM readings`, [ISO]],
  [`WITH readings AS (SELECT ${LOCAL} AS time FROM main.readings) SELECT * FROM readings`, [IN_TOKYO]],
  [`SELECT (SELECT max(${LOCAL}) AS time FROM readings), time FROM readings`, [IN_TOKYO, ISO]],
  [`SELECT x.l, time FROM readings, LATERAL (VALUES (${LOCAL})) x(l)`, [IN_TOKYO, ISO]],
  [`SELECT u FROM (SELECT list(${LOCAL}) AS l FROM readings), unnest(l) t(u)`, [IN_TOKYO]],
  [`SELECT * EXCLUDE (a) RENAME (b AS a) FROM (SELECT time AS a, ${LOCAL} AS b FROM readings)`, [IN_TOKYO]],
  [
    `FROM (SELECT device, time FROM readings) JOIN (SELECT device, ${LOCAL} FROM readings) USING (device)`,
    ["shed", ISO, IN_TOKYO],
  ],
  [`SELECT COLUMNS('^time$'), ${LOCAL} FROM readings`, [ISO, IN_TOKYO]],
  [
    `PIVOT (SELECT metric, value, time, ${LOCAL} AS l FROM readings) ON metric IN ('v') USING sum(value)`,
    [ISO, IN_TOKYO, 1],
  ],
])("only a time in UTC is printed with a Z: %s", async (sql, row) => {
  const lake = openLake();
  await (await lake.source("shed")).post({ ts: TS, v: 1 });
  expect((await lake.sql(sql))[0]).toEqual(row);
});

test("the manual's example gives the days of a time zone", async () => {
  const lake = openLake();
  const times = ["2025-03-29T22:59Z", "2025-03-29T23:00Z", "2025-03-30T21:59Z", "2025-03-30T22:00Z"];
  await (await lake.source("shed")).post(times.map((time, n) => ({ time, temp: n })));
  const manual = readFileSync(new URL("../../../docs/reference/sql.md", import.meta.url), "utf8");
  expect(await lake.sql(/```sql\n(SELECT[^`]*AT TIME ZONE[^`]*)```/.exec(manual)[1])).toEqual([
    ["2025-03-29", 0],
    ["2025-03-30", 1.5],
    ["2025-03-31", 3],
  ]);
});

test("rows are bounded in number and size, in order, and the answer says so", async () => {
  const lake = openLake();
  const many = await lake.post("/v1/sql", { sql: "FROM range(1000000) ORDER BY 1 DESC" });
  expect(many.rows).toHaveLength(10_000);
  expect(many.rows[0]).toEqual([999_999]);
  expect(many.truncated).toBe(true);
  expect((await lake.post("/v1/sql", { sql: "FROM range(10000)" })).truncated).toBe(false);
  const wide = await lake.post("/v1/sql", { sql: "SELECT repeat('x', 1000000) FROM range(9)" });
  expect(wide.rows).toHaveLength(4);
  expect(wide.truncated).toBe(true);
});

test("a mistake is explained", async () => {
  const lake = await filledLake();
  expect((await lake.apiError("SELECT temp FROM readings")).detail).toMatch(/"temp" not found/);
  expect((await lake.apiError("FROM readings WHERE device = $1")).detail).toMatch(/Parameters/);
  expect(await lake.sql("SELECT 1e999, problems FROM payloads LIMIT 1")).toEqual([["Infinity", []]]);
  expect((await lake.apiError("SELECT FROM FROM")).detail).toMatch(/syntax error/);
  expect((await lake.apiError("SELECT 1; SELECT 2")).detail).toMatch(/exactly one/);
});

test("no other file can be read", async () => {
  const lake = await filledLake();
  const secret = join(temporaryFolder(), "secret.csv");
  writeFileSync(secret, "a\nhidden\n");
  for (const from of [
    `'${secret}'`,
    `read_text('${secret}')`,
    `glob('${secret}')`,
    `query('FROM read_csv(''${secret}'')')`,
  ]) {
    expect(JSON.stringify(await lake.apiError(`SELECT * FROM ${from}`))).not.toContain("hidden");
  }
  await lake.apiError(`SELECT * FROM histogram('${secret}', a)`);
});

test("no file can be written, not even one of those that it reads", async () => {
  const lake = await filledLake();
  const [[[own]]] = await lake.sql("SELECT current_setting('allowed_paths') FROM readings LIMIT 1");
  const before = readFileSync(own);
  const other = join(temporaryFolder(), "out.csv");
  for (const path of [own, other]) {
    await lake.apiError(`COPY (SELECT 1) TO '${path}'`);
    await lake.apiError(`SELECT 1; COPY (SELECT 1) TO '${path}'`);
    await lake.apiError(`EXPLAIN ANALYZE COPY (SELECT 1) TO '${path}'`);
    await lake.apiError(`ATTACH '${path}'`);
    await lake.apiError(`SELECT (SELECT 1 FROM enable_logging(storage_path = '${path}'))`);
  }
  expect(readFileSync(own).equals(before)).toBe(true);
  expect(existsSync(other)).toBe(false);
});

test("the environment and the network are out of reach", async () => {
  vi.stubEnv("CANARY", "hidden");
  const server = createServer((_, response) => response.end("a\n1\n"));
  const connected = vi.fn();
  await new Promise((listening) => server.on("connection", connected).listen(0, "127.0.0.1", listening));
  onTestFinished(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const lake = await filledLake();
  for (const sql of [
    "SELECT getenv('CANARY')",
    `FROM '${url}/a.csv'`,
    `FROM read_csv('${url}/a')`,
    `INSTALL httpfs FROM '${url}'`,
  ]) {
    expect(JSON.stringify(await lake.apiError(sql))).not.toContain("hidden");
  }
  expect(connected).not.toHaveBeenCalled();
});

test("a query cannot affect the next", async () => {
  const lake = await filledLake();
  for (const sql of [
    "DROP VIEW readings",
    "CREATE MACRO sum(x) AS 0",
    "SET TimeZone = 'Asia/Tokyo'",
    "DELETE FROM readings",
  ]) {
    await lake.apiError(sql);
  }
  const afterSeeding = async () => lake.sql("SELECT setseed(0.5)").then(() => lake.sql("SELECT random()"));
  expect(await afterSeeding()).not.toEqual(await afterSeeding());
  expect(await lake.sql("SELECT sum(value), current_setting('TimeZone') FROM readings")).toEqual([[51, "UTC"]]);
});

test.each([
  ["SELECT count(*) FROM range(1000000000000) a WHERE hash(a.range) = 0", /too long/, 3],
  ["SELECT list(range) FROM range(1000000000)", /too much memory/, 60],
  ["SELECT length(repeat('x', 2000000000))", /too much memory/, 60],
])("%s is stopped, and the next query runs", async (sql, detail, seconds) => {
  const lake = await filledLake({
    timeouts: { tail: 60 * SECOND, total: seconds * SECOND },
    resources: { memoryBytes: 2 ** 27 },
  });
  expect(await lake.apiError(sql)).toMatchObject({ code: "query_too_large", detail: expect.stringMatching(detail) });
  expect(await lake.sql("SELECT count(*) FROM readings")).toEqual([[3]]);
});

test("a bound that is a number means what it means in a URL", async () => {
  const lake = openLake();
  await (await lake.source("shed")).post({ ts: 1_700_000_000, v: 1 });
  const sql = "SELECT count(*) FROM readings";
  expect(await lake.sql(sql, { to: 1_700_000_000 })).toEqual([[0]]);
  expect(await lake.sql(sql, { to: 1_700_000_001e3, from: null })).toEqual([[1]]);
  for (const to of [20200101, 2020, -24, 1e30]) {
    expect((await lake.call("POST", "/v1/sql", { sql, to })).json).toMatchObject({
      status: 400,
      detail: expect.stringContaining("ISO"),
    });
  }
});

test.each([
  ["SELECT sum(readings) FROM payloads", ["payloads"], 1],
  ['SELECT count(*) FROM main."READINGS" -- not payloads', ["readings"], 1],
  ["SELECT (SELECT count(*) FROM readings) + count(*) FROM payloads", ["payloads", "readings"], 2],
  ["SELECT max(count) FROM (SUMMARIZE readings)", ["readings"], 1],
  ["SELECT count(*) FROM (UNPIVOT readings ON device, metric)", ["readings"], 2],
  ["SELECT length('readings and payloads')", [], 21],
])("%s fetches only the files of %j", async (sql, datasets, answer) => {
  const lake = timedLake();
  await (await lake.source("shed")).post({ ts: TS, v: 1 });
  await lake.compact();
  lake.calls.length = 0;
  expect(await lake.sql(sql)).toEqual([[answer]]);
  const fetched = lake.calls.flatMap((call) => /^get table\/(\w+)\/.*parquet$/.exec(call)?.[1] ?? []);
  expect([...new Set(fetched)].sort()).toEqual(datasets);
});

test.runIf(process.platform === "linux")("the SQL process gets the library path, and no other variable", async () => {
  vi.stubEnv("LD_LIBRARY_PATH", "/var/lang/lib");
  onTestFinished(() => vi.unstubAllEnvs());
  const children = () => readFileSync(`/proc/self/task/${process.pid}/children`, "utf8").match(/\d+/g) ?? [];
  const before = children();
  await openLake().sql("SELECT 1");
  const [child] = children().filter((pid) => !before.includes(pid));
  const variables = readFileSync(`/proc/${child}/environ`, "utf8").split("\0");
  expect(variables.filter((one) => one && !one.startsWith("NODE_"))).toEqual(["LD_LIBRARY_PATH=/var/lang/lib"]);
});
