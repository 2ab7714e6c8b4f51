import { expect, onTestFinished, test } from "vitest";
import { LineParser } from "../../shared/codec/frame/line-parser.ts";
import { startInflux } from "../bench/influx.js";
import { TS } from "../support/codec.js";
import { temporaryFolder } from "../support/folders.js";
import { randomFrom } from "../support/random.js";

const PIECES = ["a", "b", "Z", "é", "°", "1", "-", "#", "'", "\\ ", "\\,", "\\=", "\\x"];
const VALUES = ["1", "-1.5", ".5", "1.", "1e3", "1E-2", "-0", "7i", "-7i", "t", "T", "true", "False", "FALSE"];
// Text that goes on after its closing quote is left out of these: influxd reads `"a"b` as `a"`, and we refuse it.
const WRONG = ["", "1x", "--1", "1.5i", "i", "yes", "'a'", "1e", "0x10", "1 x", "1,"];

/** A line of a measurement of its own. Most are valid, and some have a part that is not. */
function lineOf(random, serial) {
  const some = (pieces, most) => Array.from({ length: 1 + random.below(most) }, () => random.pick(pieces)).join("");
  const word = () => some(PIECES, 3) + (random.chance(0.02) ? random.pick([" ", ",", "="]) + some(PIECES, 1) : "");
  const text = () => `"${some([...PIECES, " ", ",", "=", "\n", '\\"', "\\\\"], 5)}"`;
  const value = () => (random.chance(0.05) ? random.pick(WRONG) : random.chance(0.3) ? text() : random.pick(VALUES));
  const tags = Array.from({ length: random.below(3) }, (_, n) => `,t${n}${word()}=${word()}`);
  const fields = Array.from({ length: 1 + random.below(3) }, (_, n) => `f${serial}_${n}${word()}=${value()}`);
  const space = () => random.pick([" ", " ", "  "]);
  return `m${serial}_${word()}${tags.join("")}${space()}${fields}${space()}${random.pick([TS, -TS, 0])}`;
}

test("generated lines are read as influxd reads them, and refused where it refuses", async () => {
  const influx = await startInflux(temporaryFolder());
  onTestFinished(() => influx.stop("SIGKILL"));
  const random = randomFrom(Number(process.env.SEED ?? 1));
  const lines = Array.from({ length: Number(process.env.RUNS ?? 600) }, (_, serial) => lineOf(random, serial));
  for (const line of lines) await influx.write(line).catch(() => {});
  const { series } = JSON.parse(await influx.query("SELECT * FROM /.*/ WHERE time > '1900-01-01' GROUP BY *"))
    .results[0];

  const theirs = new Map();
  const without = (pairs, blank) => Object.fromEntries(pairs.filter(([, value]) => value !== blank));
  for (const { name, tags = {}, columns, values } of series) {
    const { time, ...fields } = without(
      columns.map((column, at) => [column, values[0][at]]),
      null,
    );
    theirs.set(Number.parseInt(name.slice(1), 10), {
      name,
      tags: without(Object.entries(tags), ""),
      fields,
      timestamp: String(Date.parse(time) / 1000),
    });
  }
  const differing = lines.flatMap((line, serial) => {
    const parser = new LineParser(line);
    const point = parser.parse(0);
    const { name, tags, fields, timestamp } = point;
    const ours = typeof point === "string" ? undefined : { name, tags, fields, timestamp };
    const [a, b] = [ours, theirs.get(serial)].map((one) =>
      JSON.stringify(one, (_, value) => (value?.constructor === Object ? Object.entries(value).sort() : value)),
    );
    return a === b ? [] : { line, ours: point, theirs: theirs.get(serial) };
  });
  expect(differing.slice(0, 6)).toEqual([]);
  expect(theirs.size > lines.length / 2).toBe(true);
  expect(theirs.size < lines.length * 0.95).toBe(true);
});
