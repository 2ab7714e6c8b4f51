import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { describeStep } from "../../shared/model/explanation.ts";
import { PROBLEM_CODES } from "../../shared/model/problem.ts";
import { RADIXES } from "../../shared/text/hex-dump.ts";
import { formatCount, shorten } from "../../shared/text/strings.ts";
import { hrefOf } from "../address.ts";
import type { Explanation, SourceOptions } from "../api.ts";
import { formatMoment, TIMEZONE } from "../format.ts";
import { Choice, DataTable, StatusBadge } from "./basics.tsx";
import { ColumnNames, rowsToName } from "./column-names.tsx";
import { Dump, type DumpView, isText } from "./dump.tsx";
import { FieldRoles } from "./field-roles.tsx";

/** The label of the button that applies a fix. */
const describeFix = ({ corrections, ...rest }: SourceOptions): string =>
  corrections
    ? `Drop ${corrections.map(({ value }) => value).join(", ")}`
    : `Set ${Object.entries(rest)
        .map(([name, value]) =>
          value === true ? name : `${name} to ${shorten([value].flat().join(", ") || "none", 40)}`,
        )
        .join(" and ")}`;

interface ViewProps {
  readonly explanation: Explanation;
  /** If `options` and `onChange` are given, the user can change how the payload is read. */
  readonly options?: SourceOptions | undefined;
  onChange?(options: SourceOptions): void;
}

const READINGS_SHOWN = 50;

function ZoneQuestion({ onAnswer }: { onAnswer(timezone: string): void }): JSX.Element {
  const zones = new Set([TIMEZONE, "UTC"]);
  return (
    <p class="notice warn">
      <span>
        The times name no zone, so they are read as UTC. Which zone are they in? Choose one, or type it under Time zone.
      </span>
      <span class="row">
        {[...zones].map((zone) => (
          <button key={zone} type="button" class="small" onClick={() => onAnswer(zone)}>
            {zone}
          </button>
        ))}
      </span>
    </p>
  );
}

/** Shows how a payload was decoded: its problems, each step next to its input, its fields and its readings. */
export function ExplanationView({ explanation, options, onChange }: ViewProps): JSX.Element {
  const { status, steps, problems, fields, readings } = explanation;
  const [chosen, setChosen] = useState<number | undefined>(undefined);
  const [chosenView, setView] = useState<DumpView | undefined>(undefined);
  const current = Math.min(chosen ?? problems[0]?.step ?? steps.length - 1, steps.length - 1);
  const input = steps[current]?.input;
  const rows = options ? rowsToName(explanation, options) : [];
  const view = chosenView ?? (input && isText(input) ? "text" : "hex");
  return (
    <>
      <section class="card" aria-label="Decoding">
        <div class="row spread">
          <h2 aria-live="polite">
            <StatusBadge status={status} /> {formatCount(explanation.count, "reading")}
          </h2>
          <Choice<DumpView>
            label="Show bytes as"
            options={["text", ...Object.keys(RADIXES)] as DumpView[]}
            value={view}
            onChange={setView}
          />
        </div>
        {problems.map(({ code, message, count: times, fix }) => (
          <p key={code} class={`notice ${PROBLEM_CODES[code] === "loss" ? "bad" : "warn"}`}>
            <span>
              <strong>{code}</strong> {times && `(${formatCount(times, "time")}) `}
              {message}
            </span>
            {fix && options && (
              <button type="button" class="small" onClick={() => onChange?.({ ...options, ...fix })}>
                {describeFix(fix)}
              </button>
            )}
          </p>
        ))}
        {explanation.assumedUtc && options && (
          <ZoneQuestion onAnswer={(timezone) => onChange?.({ ...options, timezone })} />
        )}
        <div class="steps">
          <ol>
            {steps.map((step, index) => (
              <li key={index}>
                <button type="button" aria-pressed={index === current} onClick={() => setChosen(index)}>
                  {describeStep(step)}
                </button>
              </li>
            ))}
          </ol>
          {input && <Dump input={input} problems={problems.filter(({ step }) => step === current)} view={view} />}
        </div>
      </section>
      {rows.length > 0 && options && onChange && <ColumnNames rows={rows} options={options} onChange={onChange} />}
      {fields.length > 0 && (
        <section class="card" aria-label="Fields">
          <h2>How the fields were read</h2>
          <FieldRoles fields={fields} options={options} onChange={onChange} />
        </section>
      )}
      {readings.length > 0 && (
        <section class="card flush" aria-label="Readings">
          <DataTable head={["Device", "Metric", "Time", "Value"]}>
            {readings.slice(0, READINGS_SHOWN).map(({ device, metric, time, value, unit, byArrival }, index) => (
              <tr key={index}>
                <td>
                  <a href={hrefOf("devices", device)}>{device}</a>
                </td>
                <td>{metric}</td>
                <td title={time}>
                  {formatMoment(time)} {byArrival && <span class="badge">by arrival</span>}
                </td>
                <td class="wrap">{`${JSON.stringify(value)} ${unit ?? ""}`}</td>
              </tr>
            ))}
          </DataTable>
          {explanation.count > READINGS_SHOWN && (
            <p class="footer quiet">{`and ${formatCount(explanation.count - READINGS_SHOWN, "more reading")}`}</p>
          )}
        </section>
      )}
    </>
  );
}
