import type { ComponentChildren, JSX } from "preact";
import type { Span } from "../../shared/model/chart-intervals.ts";
import { parseDuration } from "../../shared/text/time.ts";
import { type Address, setQuery } from "../address.ts";
import type { DeviceItem } from "../api.ts";
import { boundsOf } from "../timeline.ts";
import { Age, Choice } from "./basics.tsx";

const RANGES = ["15m", "1h", "24h", "7d", "30d", "365d", "all"];
const DAY = 86_400_000;

export const REFRESH_MS = 5000;

/** The time span that an address asks for. `last` is the time of the devices' last reading. */
export interface ShownSpan extends Span {
  /** Undefined if the span is given by dates. */
  readonly range?: string;
  readonly last: number;
}

/** By default, new devices get a short range, and devices that have stopped get all their history. */
export function spanOf(devices: readonly DeviceItem[], query: Address["query"]): ShownSpan {
  const first = Math.min(Date.now(), ...devices.map(({ firstReading }) => Date.parse(firstReading)));
  const last = Math.max(first, ...devices.map(({ lastReading }) => Date.parse(lastReading)));
  const from = Date.parse(query.from ?? "");
  const to = Date.parse(query.to ?? "");
  if (from < to) return { from, to, last };
  const range = query.range ?? (Date.now() - last > DAY ? "all" : Date.now() - first < 900_000 ? "15m" : "24h");
  const length = parseDuration(range);
  const margin = Math.max((last - first) / 200, 1000);
  if (!length) return { from: first - margin, to: last + margin, range, last };
  const end = Math.max(Date.now(), Math.min(last, Date.now() + 60_000));
  return { from: Date.now() - length / 1000, to: end + length / 200_000, range, last };
}

export function zoomTo({ from, to }: Span): void {
  const missing = Math.max(1000 - (to - from), 0) / 2;
  setQuery({ range: "", ...boundsOf({ from: Math.max(from - missing, -8e12), to: Math.min(to + missing, 8e12) }) });
}

/** Buttons to pan and zoom, for keyboards and phones. */
function PanButtons({ from, to }: Span): JSX.Element {
  const half = (to - from) / 2;
  const moves = [
    ["Earlier", "←", -half, -half],
    ["Zoom out", "−", -half, half],
    ["Zoom in", "+", half / 2, -half / 2],
    ["Later", "→", half, half],
  ] as const;
  return (
    <fieldset class="choice" aria-label="Move in time">
      {moves.map(([name, sign, start, end]) => (
        <button
          key={name}
          type="button"
          aria-label={name}
          title={name}
          onClick={() => zoomTo({ from: from + start, to: to + end })}
        >
          {sign}
        </button>
      ))}
    </fieldset>
  );
}

/** Formats a time for a datetime-local input, in the browser's zone. */
const localText = (time: number): string =>
  new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);

function Dates({ from, to }: Span): JSX.Element {
  const field = (label: string, time: number, spanWith: (picked: number) => Span): JSX.Element => (
    <input
      type="datetime-local"
      aria-label={label}
      value={localText(time)}
      onChange={({ currentTarget: { value } }) => {
        // While a year is being typed, it is 2, 20 and 202.
        if (value >= "1900") zoomTo(spanWith(new Date(value).getTime()));
      }}
    />
  );
  return (
    <span class="dates">
      {field("From", from, (start) => ({ from: start, to: start < to ? to : start + to - from }))}
      {field("To", to, (end) => ({ from: end > from ? from : end - to + from, to: end }))}
    </span>
  );
}

/** Shows "Live" only while the server answers and readings are arriving. */
function Liveness({ span: { range, last }, isDown }: { span: ShownSpan; isDown: boolean }): JSX.Element | null {
  if (isDown) return <span class="badge bad">Not connected</span>;
  if (range === undefined) return null;
  if (Date.now() - last < DAY / 24) return <span class="quiet live">Live</span>;
  return (
    <span class="quiet">
      Last reading <Age time={new Date(last).toISOString()} />
    </span>
  );
}

/**
 * It reads the span from the address and not from the loaded data, so that a second change builds on the first at once.
 */
export function RangeBar(props: {
  devices: readonly DeviceItem[];
  query: Address["query"];
  isDown: boolean;
  withDates?: boolean;
  children?: ComponentChildren;
}): JSX.Element {
  const span = spanOf(props.devices, props.query);
  const { withDates = span.range === undefined } = props;
  return (
    <div class="row">
      <Choice
        label="Range"
        options={RANGES}
        value={span.range}
        onChange={(range) => setQuery({ range, from: "", to: "" })}
      />
      <PanButtons {...span} />
      {withDates && <Dates {...span} />}
      <Liveness span={span} isDown={props.isDown} />
      {props.children}
    </div>
  );
}
