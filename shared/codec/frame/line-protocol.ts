import { ProblemList } from "../report.ts";
import type { Framing } from "./framing.ts";
import { LineParser, type LinePoint } from "./line-parser.ts";

/** White space, NULs, comments, and the statements at the top of InfluxDB's export. */
const BETWEEN = /[\s\0]*(?:(?:#|CREATE (?:DATABASE|RETENTION POLICY) ).*)?/y;

/** If this many bad lines come before the first good one, the text is something else. */
const LINES_TRIED = 3;

/** `a=1 b=2`, `09:30:00 temp=1` and `error: code=5` are valid line protocol, but are never meant as that. */
const isLikely = ({ name, tags, timestamp }: LinePoint): boolean =>
  !/[=\0-\x1f]/.test(name) &&
  (/^[\p{L}_°%][\p{L}\p{N}_./ -]*$/u.test(name) || timestamp !== null || Object.keys(tags).length > 0);

/** InfluxDB's line protocol. A bad line is skipped, and the others are read. */
export const lineProtocol: Framing = {
  name: "influx",
  split({ text, cut, settings: { budget } }, chosen) {
    const { string, offsetOf, problem } = text;
    if (!chosen && !/ [^ =\n]+=/.test(string.slice(0, 4096))) return undefined;
    // The last line of truncated text may lack digits, so it is dropped.
    const whole = cut ? string.slice(0, string.lastIndexOf("\n") + 1) : string.replace(/(?<!\0)\0+$/, "");
    const parser = new LineParser(whole);
    const records: LinePoint[] = [];
    const starts: number[] = [];
    const problems = new ProblemList();
    let bad = 0;
    for (let at = 0; at < whole.length; ) {
      BETWEEN.lastIndex = at;
      const skipped = BETWEEN.exec(whole)?.[0].length ?? 0;
      at += skipped;
      if (skipped > 0) continue;
      const start = at;
      const point = parser.parse(at);
      // After an error, quoted text may be parsed again as separate lines. So the work is charged, and not the result.
      budget.spend("fields", 1 + ((parser.at - start) >> 4));
      if (typeof point !== "string" && (chosen || records.length > 0 || isLikely(point))) {
        budget.spend("containers", 2);
        records.push(point);
        starts.push(start);
        at = parser.at;
        continue;
      }
      if (++bad >= LINES_TRIED && !chosen && records.length === 0) return undefined;
      const why = typeof point === "string" ? point : "it is not line protocol";
      problems.add("broken_record", () => ({
        message: `Byte ${offsetOf(start)}: a line is left out, since ${why}.`,
        offset: offsetOf(start),
      }));
      at = whole.indexOf("\n", start) + 1 || whole.length;
    }
    if (!chosen && (records.length === 0 || bad > records.length)) return undefined;
    return {
      name: "line protocol",
      records,
      problems: [...problems.list(), ...(problem ? [problem] : [])],
      areFlat: true,
      arePoints: true,
      offsetOf: (record) => offsetOf(starts[record] ?? 0),
    };
  },
};
