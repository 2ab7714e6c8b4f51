import type { Problem } from "../../../model/problem.ts";
import { shorten } from "../../../text/strings.ts";
import { MILLISECOND } from "../../../text/time.ts";
import { type Field, isFields, isList, textOf } from "../../frame/field.ts";
import type { Framed } from "../../frame/framing.ts";
import { JsonParser } from "../../frame/json-parser.ts";
import { type BudgetMeter, DECODE_BUDGETS } from "../../limits.ts";
import type { BinaryFormat } from "../format.ts";
import { callWith, ENTRY, NOT_A_NUMBER, prelude } from "./guest.ts";
import { BUFFER, usesBuffer } from "./guest-buffer.ts";
import { type Fuel, Sandbox, type ScriptOutcome } from "./sandbox.ts";

/** A vendor's codec takes a few thousand steps. All frames of one payload share this fuel. */
const FUEL = { perPayload: 5_000_000, perByte: 200 };
const MAX_BYTES = 65_536;

/** One run of a script is charged like this many gzip members, which allows a thousand frames in a payload. */
const PIECES_PER_RUN = 100;

const sandbox = new Sandbox();
const fuelOf = new WeakMap<BudgetMeter, Fuel>();

/** Decodes frames with a script that follows the LoRaWAN Payload Codec API. Throws if the script cannot be loaded. */
export async function scriptFormat(written: string): Promise<BinaryFormat> {
  const library = usesBuffer(written) ? BUFFER : "";
  const script = await makeLoadable(written, library);
  return {
    name: "script",
    pending: () => sandbox.pending(),
    split({ bytes, settings: { budget }, cut }, { port, time }) {
      // A script could not tell that a truncated frame's last value is incomplete, so it is not run.
      if (cut) return { name: "script", records: [], problems: [] };
      if (bytes.length > MAX_BYTES) return failed("takes at most 64 KiB at a time");
      budget.spend("pieces", PIECES_PER_RUN);
      const fuel = fuelOf.get(budget) ?? { steps: FUEL.perPayload };
      fuelOf.set(budget, fuel);
      if (fuel.steps > 0) fuel.steps += FUEL.perByte * bytes.length;
      const nowMs = Math.floor(time / MILLISECOND);
      const outcome = sandbox.run(
        [prelude(nowMs) + library, script, callWith(bytes, port, nowMs)],
        fuel,
        budget.limit.scriptTimeoutMs,
      );
      if ("failure" in outcome) {
        budget.ranOutOfTime ||= Boolean(outcome.ranOutOfTime);
        return failed(outcome.failure);
      }
      budget.spend("fields", (outcome.text?.length ?? 0) >> 2);
      return parseResult(outcome.text ?? "null");
    },
  };
}

/**
 * Returns the script in a form that loads. As a module it would run in strict mode, which vendors' code seldom
 * survives, so `export` statements are rewritten instead.
 */
async function makeLoadable(written: string, library: string): Promise<string> {
  const load = async (script: string): Promise<ScriptOutcome> => {
    for (let wait = sandbox.pending(); wait; wait = sandbox.pending()) await wait;
    return sandbox.run(
      [prelude(0) + library, script, `typeof ${ENTRY}`],
      { steps: FUEL.perPayload },
      DECODE_BUDGETS.full.scriptTimeoutMs,
    );
  };
  let script = written;
  let outcome = await load(written);
  if ("failure" in outcome && outcome.failure.includes("SyntaxError") && /\bexport\b/.test(written)) {
    script = written
      .replace(
        /\bexport\s*\{([^}]*)\}/g,
        (_, names: string) =>
          `;Object.assign(exports, {${names.replace(/(?<![\w$])([\w$]+)\s+as\s+([\w$]+)/g, "$2: $1")}});`,
      )
      .replace(/\bexport\s+(?:default\s+(?=function\s+\w)|(?=(?:function|const|let|var|class)\b))/g, "")
      .replace(/\bexport\s+default\b/g, ";exports.default =");
    outcome = await load(script);
  }
  if ("failure" in outcome) throw new Error(`The option script cannot be loaded: it ${outcome.failure}.`);
  if (outcome.text !== "function")
    throw new Error("The option script defines no function decodeUplink(input) or Decoder(bytes, port).");
  return script;
}

function failed(what: string): Framed {
  return { name: "script", records: [], problems: [{ code: "script_failed", message: `The script ${what}.` }] };
}

function parseResult(json: string): Framed {
  const result = new JsonParser(json.replaceAll(JSON.stringify(NOT_A_NUMBER), "nan"), false).parse(0);
  if (result === undefined) return failed("returned data that is nested too deeply");
  const { data, errors, warnings } = isFields(result) ? result : ({} as Record<string, Field>);
  const [error, warning] = [errors, warnings].map(joinMessages);
  if (error) return failed(`reports: ${error}`);
  if (!isFields(data) && !isList(data) && !warning) return failed("returned no data. It must return { data: { … } }");
  const problems: Problem[] = warning ? [{ code: "script_warning", message: `The script warns: ${warning}.` }] : [];
  return { name: "script", records: isList(data) ? [...data] : isFields(data) ? [data] : [], problems };
}

function joinMessages(messages: Field | undefined): string {
  const list = isList(messages) ? messages : isFields(messages) ? Object.values(messages) : messages ? [messages] : [];
  return shorten(list.map((message) => textOf(message) ?? JSON.stringify(message)).join("; "), 200).replace(/\.$/, "");
}
