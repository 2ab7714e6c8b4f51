import { type RuleSchedule, type RuleSettings, ruleKindOf } from "../../shared/model/alert.ts";
import { formatTags, parseTagSelector } from "../../shared/model/device.ts";
import { formatTypedValue, parseNumberOrKeep, parseTypedValue, splitList } from "../../shared/text/user-input.ts";
import { TIMEZONE } from "../format.ts";
import { splitTagList } from "../parts/tags.tsx";

export const FORM_KINDS = ["threshold", "state", "silence", "problems"] as const;
export type FormKind = (typeof FORM_KINDS)[number];

export type FieldName = Exclude<keyof RuleSettings, "notify" | "problems" | "schedule"> | keyof RuleSchedule;

/** A rule while it is being edited. */
export interface RuleForm {
  readonly kind: FormKind;
  readonly texts: Readonly<Partial<Record<FieldName, string>>>;
  readonly notify: readonly string[];
  /** The tags of the saved rule. A comma in one of these does not start another. */
  readonly savedTags?: readonly string[];
}

type Field = readonly [name: FieldName, label: string, placeholder: string];

const DEVICE: Field = ["device", "Device", "any; * stands for any text"];
const TAGS: Field = ["tags", "With the tags", "any; such as shop:north"];
const METRIC: Field = ["metric", "Metric", "any"];
const SOURCE: Field = ["source", "Source", "any"];
const FOR: Field = ["for", "For at least", "at once; such as 10m"];
const COMMON_FIELDS: readonly Field[] = [
  SOURCE,
  ["only", "Only during", "Mon-Fri 08:00-20:00; Sat"],
  ["except", "Except during", "02:00-02:45; 14:00-14:45"],
  ["timezone", "In the time zone", TIMEZONE],
  ["remindEvery", "Remind every", "never; such as 4h"],
  ["mutedUntil", "Muted until", "such as +2h"],
];

export const RULE_FIELDS: Readonly<Record<FormKind, readonly Field[]>> = {
  threshold: [
    DEVICE,
    TAGS,
    METRIC,
    ["above", "Above", ""],
    ["below", "Below", ""],
    FOR,
    ["clearAt", "Resolved at", "the limit; for a range: 3, 7"],
    ...COMMON_FIELDS,
  ],
  state: [
    DEVICE,
    TAGS,
    METRIC,
    ["equals", "Equals", "such as OPEN, true or 3"],
    ["notEquals", "Or is anything but", "such as OK"],
    FOR,
    ...COMMON_FIELDS,
  ],
  silence: [DEVICE, TAGS, METRIC, ["silentFor", "Silent for", "such as 1h"], ...COMMON_FIELDS],
  problems: [["clearAfter", "Resolved after no loss for", "15m"], ...COMMON_FIELDS],
};

/** Periods are separated by semicolons, because one may hold a comma, as in `Sat,Sun`. */
const splitPeriods = (text: string): string[] => splitList(text, ";");

/** How the fields are read that are not plain text. */
const PARSERS: Readonly<Partial<Record<FieldName, (text: string, form: RuleForm) => unknown>>> = {
  tags: (text, { savedTags }) => parseTagSelector(splitTagList(text, savedTags)),
  above: parseNumberOrKeep,
  below: parseNumberOrKeep,
  clearAt: (text) => (text.includes(",") ? text.split(",").map(parseNumberOrKeep) : parseNumberOrKeep(text)),
  equals: parseTypedValue,
  notEquals: parseTypedValue,
  only: splitPeriods,
  except: splitPeriods,
};

export function toRuleForm(rule: RuleSettings): RuleForm {
  const { equals, notEquals, schedule, ...plain } = rule;
  return {
    kind: (equals ?? notEquals) === undefined ? ruleKindOf(rule) : "state",
    texts: {
      ...Object.fromEntries(Object.entries(plain).map(([name, value]) => [name, [value].flat().join(", ")])),
      tags: formatTags(rule.tags).join(", "),
      equals: equals === undefined ? "" : formatTypedValue(equals),
      notEquals: notEquals === undefined ? "" : formatTypedValue(notEquals),
      timezone: schedule?.timezone,
      only: schedule?.only?.join("; "),
      except: schedule?.except?.join("; "),
    },
    notify: rule.notify,
    savedTags: formatTags(rule.tags),
  };
}

/**
 * The rule's fields, except its name and channels. Fields that are empty or belong to another kind of rule are null,
 * which is how a PATCH request clears them.
 */
export function parseRuleForm(form: RuleForm): Record<string, unknown> {
  const { kind, texts } = form;
  const entries = Object.values(RULE_FIELDS)
    .flat()
    .map(([name]) => {
      const text = RULE_FIELDS[kind].some(([own]) => own === name) ? texts[name]?.trim() : undefined;
      return [name, text ? (PARSERS[name] ?? String)(text, form) : null];
    });
  const { timezone, only, except, ...fields } = Object.fromEntries(entries);
  const schedule = (only || except) && withoutNulls({ timezone: timezone ?? TIMEZONE, only, except });
  return { ...fields, schedule, problems: kind === "problems" || null };
}

export const withoutNulls = (fields: Record<string, unknown>): Partial<RuleSettings> =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
