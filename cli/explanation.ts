import type { Decoded } from "../shared/codec/decode.ts";
import { explainReadings } from "../shared/codec/explained.ts";
import { describeField, describeStep } from "../shared/model/explanation.ts";
import type { Problem } from "../shared/model/problem.ts";
import { excerptAround, formatDumpRows, RADIXES, type Radix, ROW_BYTES } from "../shared/text/hex-dump.ts";
import { escapeControls, formatCount } from "../shared/text/strings.ts";
import { formatAsFlags } from "./option-flags.ts";
import { formatTable } from "./terminal.ts";

const SHOWN = { fields: 40, readings: 40, bytes: 256 };

const more = (hidden: number): string => (hidden > 0 ? `\n… and ${hidden} more; --all shows them` : "");

export const ASSUMED_UTC = "The times name no zone, so UTC was assumed.";

/** Formats the steps, fields, readings and problems of a payload, with a dump of the bytes around each problem. */
export function formatExplanation(decoded: Decoded, radix: Radix, all: boolean): string {
  const { status, steps, problems, fields } = decoded;
  const readings = explainReadings(decoded, all ? Infinity : SHOWN.readings);
  const hidden = decoded.readings.length - readings.length;
  const rows = readings.map(({ device, metric, time, byArrival, value, unit }) => [
    device,
    metric,
    byArrival ? "(arrival)" : time,
    JSON.stringify(value),
    unit,
  ]);

  const placed = problems.filter(({ step, offset }) => step !== undefined && offset !== undefined);
  const dumps = (placed.length > 0 ? placed : [undefined]).flatMap((problem) => {
    const step = steps[problem?.step ?? 0];
    const title = `The ${formatCount(step?.input.length ?? 0, "byte")} given to step ${(problem?.step ?? 0) + 1}, ${step?.name}:`;
    return step?.input.length ? `${title}\n${formatDump(step.input, radix, all, problem)}` : [];
  });

  return [
    `Steps: ${steps.map(describeStep).join(" → ") || "none"}\nStatus: ${status}, ${formatCount(decoded.readings.length, "reading")}`,
    fields.length > 0 &&
      formatTable(
        ["field", "read as"],
        fields.slice(0, all ? Infinity : SHOWN.fields).map((field) => [field.name, describeField(field)]),
      ) + (all ? "" : more(fields.length - SHOWN.fields)),
    rows.length > 0 && formatTable(["device", "metric", "time", "value", "unit"], rows) + more(hidden),
    problems
      .flatMap((problem) => [formatProblem(problem), ...(problem.fix ? [`  Try: ${formatAsFlags(problem.fix)}`] : [])])
      .join("\n"),
    decoded.assumedUtc && `${ASSUMED_UTC} If they are local times, add a flag such as --timezone Europe/Berlin.`,
    ...dumps,
  ]
    .filter(Boolean)
    .join("\n\n");
}

export const formatProblem = ({
  code,
  message,
  count: times,
}: Pick<Problem, "message" | "count"> & { code: string }): string =>
  escapeControls(`${code}${times ? ` (${times} times)` : ""}: ${message}`);

function formatDump(input: Uint8Array, radix: Radix, all: boolean, problem: Problem | undefined): string {
  const { offset, bytes } = excerptAround(input, problem?.offset ?? 0, all ? input.length : SHOWN.bytes);
  const cellWidth = RADIXES[radix].digits + 1;
  const rows = formatDumpRows(bytes, offset, radix);
  const lines = rows.flatMap((row) => {
    const line = `${row.address}  ${row.cells.join(" ").padEnd(ROW_BYTES * cellWidth)} |${row.text}|`;
    // For a truncation, the mark is just past the last byte.
    const column = (problem?.offset ?? -1) - row.offset;
    if (column < 0 || (column >= ROW_BYTES && row !== rows.at(-1))) return line;
    return [
      line,
      `${" ".repeat(10 + column * cellWidth)}${"^".repeat(cellWidth - 1)} ${problem?.code}, at byte ${problem?.offset}`,
    ];
  });
  return [offset > 0 && "…", ...lines, offset + bytes.length < input.length && "…"].filter(Boolean).join("\n");
}
