// Writes the series of a SELECT as InfluxDB's JSON. Times in nanoseconds are too large for JavaScript's numbers, so this
// puts the text together itself.
import { Zone } from "../codec/time/zone.ts";
import { formatTime, MINUTE, type Micros } from "../text/time.ts";
import { toMicros, toNanos } from "./conditions.ts";
import type { Cell, Table } from "./frames.ts";
import type { Selection } from "./select.ts";

type FormatTime = (time: Micros) => string;

const floorDivide = (a: bigint, b: bigint): bigint => a / b - (a % b < 0n ? 1n : 0n);

/** RFC 3339 without zeros at the end, in the query's time zone. */
function formatDate(nanos: bigint, zone: Zone | undefined): string {
  const time = Number(floorDivide(nanos, 1000n));
  const offset = zone?.offsetAt(time) ?? 0;
  const fraction = String(nanos - 1_000_000_000n * floorDivide(nanos, 1_000_000_000n))
    .padStart(9, "0")
    .replace(/0+$/, "");
  const minutes = Math.floor(Math.abs(offset) / MINUTE);
  const suffix = offset === 0 ? "Z" : `${offset < 0 ? "-" : "+"}${formatTime(minutes * MINUTE).slice(11, 16)}`;
  return `"${formatTime(time + offset).slice(0, 19)}${fraction && `.${fraction}`}${suffix}"`;
}

/** `unit` is that of the parameter `epoch`, in nanoseconds. */
function timeFormatter({ exactTime, timezone }: Selection, unit: bigint | undefined): FormatTime {
  const zone = timezone === undefined ? undefined : Zone.named(timezone);
  const exact = (nanos: bigint): string => (unit ? String(nanos / unit) : formatDate(nanos, zone));
  if (exactTime !== undefined) {
    const rounded = toMicros(exactTime);
    return (time) => exact(time === rounded ? exactTime : toNanos(time));
  }
  const micros = Number(unit ?? 0n) / 1000;
  return micros >= 1 ? (time) => String(Math.trunc(time / micros)) : (time) => exact(toNanos(time));
}

const formatCell = (cell: Cell): string =>
  typeof cell === "number" ? (Number.isFinite(cell) ? String(cell) : "null") : JSON.stringify(cell);

export function formatTable(
  { name, tags, times, cells }: Table,
  selection: Selection,
  unit: bigint | undefined,
): string {
  const { timeName, columns } = selection.projection;
  const formatTimeOf = timeFormatter(selection, unit);
  const head = JSON.stringify({
    name,
    tags: tags.size > 0 ? Object.fromEntries(tags) : undefined,
    columns: [timeName, ...columns.map((column) => column.name)],
  });
  let rows = "";
  for (let row = 0; row < times.length; row++) {
    rows += `${row === 0 ? "[" : "],["}${formatTimeOf(times[row] as number)}`;
    for (const column of cells) rows += `,${formatCell(column[row] ?? null)}`;
  }
  return `${head.slice(0, -1)},"values":[${rows}]]}`;
}
