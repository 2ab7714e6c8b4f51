// NMEA 0183, as GPS receivers send it. The sentences of one fix make one record.
import { quote } from "../../../text/strings.ts";
import { withoutBinaryNoise } from "../../infer/types/numbers.ts";
import type { Input } from "../../input.ts";
import { ProblemList } from "../../report.ts";
import type { Field } from "../field.ts";
import type { Framed } from "../framing.ts";

const SENTENCE = /^\$(?:P[A-Z0-9]{2,8}|[A-Z]{2}([A-Z]{3})),([^*$]*)(?:\*([\da-fA-F]{2}))?\s*$/;

/** These repeat what RMC and GGA say, or describe the receiver and its satellites. */
const NO_READINGS = new Set(["GSV", "GSA", "GST", "GBS", "GRS", "TXT", "DTM"]);
const REPEATING = new Set(["VTG", "GLL", "GNS"]);

interface Fix {
  readonly clock: string;
  date?: string | undefined;
  readonly values: Record<string, Field>;
}

class BadSentence extends Error {}

function numberIn(text: string | undefined, unit?: string): Field {
  if (!text) return null;
  if (!/^[+-]?\d*\.?\d+$|^\d+\.$/.test(text)) throw new BadSentence(`has ${quote(text)} for a number`);
  return unit ? { value: Number(text), unit } : Number(text);
}

/** `4807.038,N` is 48 degrees and 7.038 minutes. */
function degreesIn(text: string | undefined, side: string | undefined, sides: "NS" | "EW"): Field {
  if (!text) return null;
  const [, whole, minutes] = /^(\d{1,3})([0-5]\d(?:\.\d+)?)$/.exec(text) ?? [];
  const degrees = Number(whole) + Number(minutes) / 60;
  if (!(degrees <= (sides === "NS" ? 90 : 180)) || (side !== sides[0] && side !== sides[1]))
    throw new BadSentence(`has ${quote(`${text},${side}`)} for a position`);
  return withoutBinaryNoise(side === sides[0] ? degrees : -degrees);
}

const positionIn = ([lat, north, lon, east]: readonly string[]): Record<string, Field> => ({
  lat: degreesIn(lat, north, "NS"),
  lon: degreesIn(lon, east, "EW"),
});

/** For each kind of sentence: how many fields it has at least, and what they say. The first is the time of day. */
const READERS = new Map<string, { fields: number; read(cells: readonly string[]): Omit<Fix, "clock"> }>([
  [
    "RMC",
    {
      fields: 9,
      read([, status, ...rest]) {
        const [speed, course, day = ""] = rest.slice(4);
        const date =
          day.replace(/^(\d\d)(\d\d)(\d\d)$/, (_, d, m, y) => `${y < "80" ? 20 : 19}${y}-${m}-${d}`) || undefined;
        // Without a fix, a receiver sends its last position or zeros.
        if (status !== "A") return { date, values: { fix: false } };
        return {
          date,
          values: { ...positionIn(rest), speed: numberIn(speed, "kn"), course: numberIn(course, "°"), fix: true },
        };
      },
    },
  ],
  [
    "GGA",
    {
      fields: 10,
      read([, ...rest]) {
        const [quality = "0", satellites, hdop, altitude] = rest.slice(4);
        const status = { quality: numberIn(quality), satellites: numberIn(satellites) };
        if (!(Number(quality) > 0)) return { values: { ...status, fix: false } };
        return {
          values: {
            ...positionIn(rest),
            altitude: numberIn(altitude, "m"),
            hdop: numberIn(hdop),
            ...status,
            fix: true,
          },
        };
      },
    },
  ],
  [
    "ZDA",
    { fields: 4, read: ([, day, month, year]) => ({ date: year ? `${year}-${month}-${day}` : undefined, values: {} }) },
  ],
]);

/** The sentences of one fix may round a position differently, but not by a hundredth of a degree, which is about a kilometre. */
const areFarApart = (a: Fix["values"], b: Fix["values"]): boolean =>
  ["lat", "lon"].some((name) => {
    const [first, second] = [a[name], b[name]];
    return typeof first === "number" && typeof second === "number" && Math.abs(first - second) > 0.01;
  });

function checksumOf(line: string): number {
  let sum = 0;
  for (let at = 1; line[at] !== "*"; at++) sum ^= line.charCodeAt(at);
  return sum;
}

/** GGA has no date. It takes that of the nearest fix before it, or else after it, and may cross a midnight. */
function fillDates(fixes: readonly Fix[]): void {
  const fill = (inOrder: readonly Fix[], direction: 1 | -1): void => {
    let known: Fix | undefined;
    for (const fix of inOrder.filter(({ clock }) => clock !== "")) {
      const start = Date.parse(`${known?.date}T00:00Z`);
      if (known && fix.date === undefined && !Number.isNaN(start)) {
        const isOtherDay = direction * (Number(known.clock) - Number(fix.clock)) > 120_000;
        fix.date = new Date(start + (isOtherDay ? direction * 86_400_000 : 0)).toISOString().slice(0, 10);
      }
      if (fix.date) known = fix;
    }
  };
  fill(fixes, 1);
  fill(fixes.toReversed(), -1);
}

const timeOf = ({ date, clock }: Fix): Field =>
  date && clock ? `${date}T${clock.replace(/^(\d\d)(\d\d)/, "$1:$2:")}Z` : null;

export function splitNmea({ text: { string, offsetOf }, cut, settings: { budget, options } }: Input): Framed {
  const hasChecksums = /\*[\da-f]{2}\s*$/im.test(string.slice(0, 2048));
  const fixes: (Fix & { start: number })[] = [];
  const problems = new ProblemList();
  const unread = new Set<string>();

  function readSentence(line: string, start: number, isLast: boolean): string | undefined {
    const [whole, type = "proprietary", content = "", checksum] = (line.length <= 512 && SENTENCE.exec(line)) || [];
    if (!whole) return "is no sentence of NMEA";
    if (checksum === undefined && (hasChecksums || (isLast && cut))) return "breaks off before its checksum";
    if (checksum !== undefined && Number.parseInt(checksum, 16) !== checksumOf(line)) return WRONG_CHECKSUM;
    const reader = READERS.get(type);
    if (!reader) return void (NO_READINGS.has(type) || unread.size >= 8 || unread.add(type));
    const cells = content.split(",");
    const [clock = ""] = cells;
    if (cells.length < reader.fields || !/^(?:\d{6}(?:\.\d+)?)?$/.test(clock)) return `is no valid ${type}`;
    budget.spend("containers", 4);
    try {
      const { date, values } = reader.read(cells);
      const last = fixes.at(-1);
      const fix =
        last && clock !== "" && Number(last.clock) === Number(clock) && (last.date ?? date) === (date ?? last.date)
          ? last
          : undefined;
      if (fix && areFarApart(fix.values, values)) {
        problems.add("conflicting_values", () => ({
          message: `Byte ${offsetOf(start)}: this ${type} and an earlier sentence give two positions for one time. The later one is kept.`,
          offset: offsetOf(start),
        }));
      }
      if (fix) Object.assign(Object.assign(fix, { date: date ?? fix.date }).values, values);
      else fixes.push({ clock, date, values, start });
      return undefined;
    } catch (error) {
      if (error instanceof BadSentence) return error.message;
      throw error;
    }
  }

  // A sentence that lost its end must not take the next one with it, so each dollar sign starts a line.
  for (const { 0: line, index } of string.matchAll(/\$[^$\r\n\0]*|[^$\s\0][^$\r\n\0]*/g)) {
    budget.spend("fields", 1 + (line.length >> 3));
    const isLast = index + line.length === string.length;
    const fault = readSentence(line, index, isLast);
    if (fault === undefined || (isLast && cut)) continue;
    problems.add(fault === WRONG_CHECKSUM ? "checksum_mismatch" : "broken_record", () => ({
      message: `Byte ${offsetOf(index)}: this line ${fault}, and is left out.`,
      offset: offsetOf(index),
    }));
  }
  const lost = [...unread].filter((type) => fixes.length === 0 || !(REPEATING.has(type) || type === "proprietary"));
  if (lost.length > 0) {
    const message = `Only RMC, GGA and ZDA are read, and not ${lost.join(", ")}. The option script can read those.`;
    problems.add(fixes.length > 0 ? "unused_data" : "unrecognized", () => ({ message }));
  }
  fillDates(fixes);
  if (options.timeField === undefined && fixes.filter(({ clock, date }) => clock && !date).length > 1) {
    const message =
      "No sentence has a date, so the fixes are dated as if just measured. Have the receiver send RMC or ZDA too, or set the option timeField to [].";
    problems.add("no_time", () => ({ message }));
  }
  const records = fixes.map((fix) => ({ time: timeOf(fix), ...fix.values }));
  return {
    name: "NMEA",
    records,
    problems: problems.list(),
    offsetOf: (record) => offsetOf(fixes[record]?.start ?? 0),
  };
}

const WRONG_CHECKSUM = "has a wrong checksum";
