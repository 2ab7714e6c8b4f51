// The flags that set the fields of an alert rule.

import { type Command, InvalidArgumentError, Option } from "commander";
import type { RuleSchedule } from "../shared/model/alert.ts";
import { parseTagSelector } from "../shared/model/device.ts";
import { parseNumberOrKeep, parseTypedValue } from "../shared/text/user-input.ts";
import { collect, collectTag, unsetChanges } from "./filter-flags.ts";

type Fields = Record<string, unknown>;

function number(text: string): number {
  const typed = parseNumberOrKeep(text);
  if (typeof typed === "number") return typed;
  throw new InvalidArgumentError("Give a number, with a point before any decimals.");
}

const oneOrTwo = (text: string): number | number[] => (text.includes(",") ? text.split(",").map(number) : number(text));

const OPTIONS = [
  new Option("--device <pattern>", "only these devices; * stands for any text"),
  new Option("--tag <name:value>", "only devices with this tag, such as shop:north; may repeat").argParser(collectTag),
  new Option("--metric <pattern>", "only these metrics"),
  new Option("--source <pattern>", "only these sources"),
  new Option("--above <number>", "fire on a reading above this").argParser(number),
  new Option("--below <number>", "fire on a reading below this").argParser(number),
  new Option("--clear-at <number>", "resolve only once it is back at this; for a range, low,high").argParser(oneOrTwo),
  new Option("--equals <value>", `fire on this value: OPEN, true, 3, or '"3"' for the text`).argParser(parseTypedValue),
  new Option("--not-equals <value>", "fire on any other value").argParser(parseTypedValue),
  new Option("--for <length>", "only once it has lasted so long, such as 10m"),
  new Option("--silent-for <length>", "fire when no new reading has come for so long"),
  new Option("--problems", "fire when a source's payloads lose something"),
  new Option("--clear-after <length>", "with --problems: resolve this long after the last loss (default: 15m)"),
  new Option("--only <period>", "begin to fire only in this period: 'Mon-Fri 08:00-20:00'; may repeat").argParser(
    collect,
  ),
  new Option("--except <period>", "do not begin to fire in this period: 02:00-02:45; may repeat").argParser(collect),
  new Option("--timezone <zone>", "the zone of those periods, such as Europe/Berlin"),
  new Option("--notify <channel>", "a channel to tell; may repeat").argParser(collect),
  new Option("--remind-every <length>", "tell again while it fires"),
  new Option("--muted-until <time>", "tell nothing before this time, such as +2h"),
];

export const withRuleFlags = (command: Command): Command =>
  OPTIONS.reduce((all, option) => all.addOption(option), command).option("--json", "print JSON");

/** The API takes a schedule whole. So the flags that are given replace their parts of `before`, and the rest stays. */
function scheduleOf(parts: Fields, before: RuleSchedule | undefined): Fields | null {
  const schedule = Object.fromEntries(Object.entries({ ...before, ...parts }).filter(([, value]) => value !== null));
  if (!schedule.only && !schedule.except && !parts.timezone) return null;
  if (!schedule.timezone) throw new Error("A schedule needs its time zone. Add one such as --timezone Europe/Berlin.");
  return schedule;
}

/** The fields that the flags set, with null for those that `--unset` names. */
export function ruleFieldsOf(flags: Fields & { readonly unset?: string[] }, scheduleBefore?: RuleSchedule): Fields {
  const given = Object.entries(flags).filter(([name]) => OPTIONS.some((option) => option.attributeName() === name));
  const fields: Fields = {};
  const scheduleParts: Fields = {};
  for (const [name, value] of [...Object.entries(unsetChanges(flags.unset)), ...given])
    (["timezone", "only", "except"].includes(name) ? scheduleParts : fields)[name] = value;
  if ("tag" in fields) fields.tags = fields.tag && parseTagSelector(fields.tag as string[]);
  delete fields.tag;
  if (fields.notify === null) fields.notify = [];
  if (Object.keys(scheduleParts).length > 0)
    fields.schedule = scheduleOf(scheduleParts, fields.schedule === null ? undefined : scheduleBefore);
  return fields;
}
