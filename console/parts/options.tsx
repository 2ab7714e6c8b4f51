import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { SourceItem, SourceOptions } from "../api.ts";

interface Field {
  readonly label: string;
  readonly example?: string;
  readonly choices?: readonly string[];
  readonly kind?: "flag" | "list" | "factors" | "code" | "json" | "one or list";
}

const FORMATS =
  "json csv form multipart influx cbor msgpack struct script ttn chirpstack ruuvi airrohr sensor-logger telegraf senml blues particle helium thingsboard".split(
    " ",
  );

const FIELDS: Record<keyof SourceOptions, Field> = {
  gateway: { label: "Gateway: payloads name their devices", kind: "flag" },
  deviceFields: { label: "Device fields", example: "model, id", kind: "list" },
  devices: { label: "Allowed devices", example: "barn-*" },
  topics: { label: "Topics", example: "tele/{device}/SENSOR", kind: "list" },
  timeField: { label: "Time field", example: "measured", kind: "one or list" },
  timezone: { label: "Time zone", example: "Europe/Berlin" },
  dateOrder: { label: "Date order", choices: ["dmy", "mdy", "ymd"] },
  earliest: { label: "Earliest time", example: "2001-01-01" },
  metricFields: { label: "Metric fields", example: "parameter", kind: "list" },
  valueField: { label: "Value field", example: "result" },
  textFields: { label: "Text fields", example: "firmware", kind: "list" },
  numberFields: { label: "Number fields", example: "wind_dir", kind: "list" },
  decimal: { label: "Decimal mark", choices: [".", ","] },
  format: { label: "Format", choices: FORMATS },
  wrapping: { label: "Wrapping", example: "base64, gzip", kind: "list" },
  charset: { label: "Character set", example: "windows-1250" },
  endian: { label: "Byte order", choices: ["little", "big"] },
  frameEncoding: { label: "Frame encoding", choices: ["hex", "base64"] },
  struct: { label: "C struct", example: "struct sample { uint32_t ts; int16_t temp; };", kind: "code" },
  scale: { label: "Scale", example: "temp=0.01", kind: "factors" },
  script: { label: "Script", example: "function decodeUplink({ bytes }) { return { data: {} }; }", kind: "code" },
  corrections: { label: "Corrections", example: '[{"value": -9999, "drop": true}]', kind: "json" },
};

const NAMES = Object.keys(FIELDS) as (keyof SourceOptions)[];

export const optionsOf = (source: SourceItem): SourceOptions =>
  Object.fromEntries(NAMES.flatMap((name) => (source[name] === undefined ? [] : [[name, source[name]]])));

/** The body of a PATCH that leaves a source with exactly these options. */
export const changesTo = (options: SourceOptions): object =>
  Object.fromEntries(NAMES.map((name) => [name, options[name] ?? null]));

function textOf(value: SourceOptions[keyof SourceOptions], { kind }: Field): string {
  if (kind === "json" && Array.isArray(value)) return `[${value.map((item) => JSON.stringify(item)).join(",\n ")}]`;
  if (
    Array.isArray(value) &&
    (kind === "one or list" || value.length === 0 || value.some((item) => item.includes(",")))
  )
    return JSON.stringify(value);
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "object")
    return Object.entries(value)
      .map((pair) => pair.join("="))
      .join(", ");
  return value ? String(value) : "";
}

/** Text that is no JSON goes to the server as it is, which then says what it expects. */
function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function parse(text: string, { kind }: Field): unknown {
  const items = text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
  if (text.trim() === "") return undefined;
  if (kind === "json" || (kind?.endsWith("list") && text.startsWith("["))) return jsonOrText(text);
  if (kind === "factors")
    return Object.fromEntries(items.map((item) => [item.split("=")[0]?.trim(), Number(item.split("=")[1])]));
  return kind === "flag" ? true : kind === "list" ? items : kind === "code" ? text : text.trim();
}

/** A field for each option. It keeps the text as typed, and hands on what that means. */
export function OptionsForm({
  options,
  onChange,
}: {
  options: SourceOptions;
  onChange(options: SourceOptions): void;
}): JSX.Element {
  const [texts, setTexts] = useState<Partial<Record<string, string>>>({});
  return (
    <div class="fields">
      {NAMES.map((name) => {
        const field = FIELDS[name];
        const { label, example, choices, kind } = field;
        const isLong = kind === "code" || kind === "json";
        const value = texts[name] ?? textOf(options[name], field);
        const set = (text: string): void => {
          setTexts({ ...texts, [name]: text });
          onChange({ ...options, [name]: parse(text, field) });
        };
        const common = {
          id: `option-${name}`,
          value,
          onInput: (event: Event) => set((event.currentTarget as HTMLInputElement).value),
        };
        const typed = { ...common, placeholder: example, spellcheck: false, autocapitalize: "off" as const };
        return (
          <div key={name} class={kind === "flag" ? "check wide" : isLong || kind === "factors" ? "wide" : ""}>
            {kind === "flag" && (
              <input id={common.id} type="checkbox" checked={value !== ""} onChange={() => set(value ? "" : "on")} />
            )}
            <label for={common.id}>{label}</label>
            {isLong && <textarea {...typed} rows={value ? 8 : 2} />}
            {choices && (
              <select {...common}>
                <option value="">default</option>
                {choices.map((choice) => (
                  <option key={choice}>{choice}</option>
                ))}
              </select>
            )}
            {!choices && kind !== "flag" && !isLong && <input {...typed} />}
          </div>
        );
      })}
    </div>
  );
}
