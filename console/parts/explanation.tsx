import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  describeField,
  describeStep,
  dumpRows,
  RADIXES,
  type Radix,
  ROW_BYTES,
} from "../../shared/model/explanation.ts";
import { PROBLEM_CODES } from "../../shared/model/problem.ts";
import { count } from "../../shared/model/text.ts";
import { hrefOf } from "../address.ts";
import type { ExplainedStep, Explanation, Problem } from "../api.ts";
import { formatMoment } from "../format.ts";
import { Choice, StatusBadge, Table } from "./basics.tsx";

function Dump({
  input,
  problems,
  radix,
}: {
  input: ExplainedStep["input"];
  problems: readonly Problem[];
  radix: Radix;
}): JSX.Element {
  const bytes = Uint8Array.from(atob(input.base64), (character) => character.charCodeAt(0));
  // Where something breaks off, the last byte bears the mark.
  const marks = new Map(
    problems.flatMap(({ offset, code }) => (offset === undefined ? [] : [[Math.min(offset, input.size - 1), code]])),
  );
  const marked = (text: string, offset: number): JSX.Element | string =>
    marks.has(offset) ? <mark title={marks.get(offset)}>{text}</mark> : text;
  const showMark = (dump: HTMLPreElement | null): void =>
    dump?.scrollTo({ top: (dump.querySelector("mark")?.offsetTop ?? 0) - 80 });
  return (
    <pre class="dump" ref={showMark}>
      {dumpRows(bytes, input.offset, radix).map(({ offset, cells, text }) => (
        <div key={offset}>
          <span class="quiet">{`${radix === "decimal" ? String(offset).padStart(8) : offset.toString(16).padStart(8, "0")}  `}</span>
          {cells.flatMap((cell, index) => [marked(cell, offset + index), " "])}
          {" ".repeat((ROW_BYTES - cells.length) * (RADIXES[radix].digits + 1) + 1)}
          {[...text].map((character, index) => marked(character, offset + index))}
        </div>
      ))}
      {bytes.length < input.size && (
        <div class="quiet">{`${count(bytes.length, "byte")} of ${input.size} are shown`}</div>
      )}
    </pre>
  );
}

const READINGS_SHOWN = 50;

/** What became of a payload: its problems, each step beside the bytes that it was given, its fields and the readings. */
export function ExplanationView({ explanation }: { explanation: Explanation }): JSX.Element {
  const { status, steps, problems, fields, readings } = explanation;
  const [chosen, setChosen] = useState<number | undefined>(undefined);
  const [radix, setRadix] = useState<Radix>("hex");
  const current = Math.min(chosen ?? problems[0]?.step ?? steps.length - 1, steps.length - 1);
  const input = steps[current]?.input;
  return (
    <>
      <section class="card" aria-label="Decoding">
        <div class="row spread">
          <h2 aria-live="polite">
            <StatusBadge status={status} /> {count(explanation.count, "reading")}
          </h2>
          <Choice<Radix>
            label="Show bytes in"
            options={Object.keys(RADIXES) as Radix[]}
            value={radix}
            onChange={setRadix}
          />
        </div>
        {problems.map(({ code, message, count: times }) => (
          <p key={code} class={`notice ${PROBLEM_CODES[code] === "loss" ? "bad" : "warn"}`}>
            <span>
              <strong>{code}</strong> {times && `(${times} times) `}
              {message}
            </span>
          </p>
        ))}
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
          {input && <Dump input={input} problems={problems.filter(({ step }) => step === current)} radix={radix} />}
        </div>
      </section>
      {fields.length > 0 && (
        <section class="card" aria-label="Fields">
          <h2>How the fields were read</h2>
          <dl class="meanings">
            {fields.map((field) => (
              <div key={field.name} class={field.guessed ? "guessed" : ""}>
                <dt>{field.name}</dt>
                <dd>{describeField(field)}</dd>
              </div>
            ))}
          </dl>
        </section>
      )}
      {readings.length > 0 && (
        <section class="card flush" aria-label="Readings">
          <Table head={["Device", "Metric", "Time", "Value"]}>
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
          </Table>
          {explanation.count > READINGS_SHOWN && (
            <p class="footer quiet">{`and ${count(explanation.count - READINGS_SHOWN, "more reading")}`}</p>
          )}
        </section>
      )}
    </>
  );
}
