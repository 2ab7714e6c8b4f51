import { randomBytes } from "node:crypto";
import { compareLists } from "../changes/compare.ts";
import { recording } from "../changes/record.ts";
import type { Rule, RuleSettings } from "../model/alert.ts";
import { ApiError } from "../model/api-error.ts";
import { type AroundWrite, StoredDocument } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import { quote } from "../text/strings.ts";
import { formatTime, type Micros } from "../text/time.ts";
import type { RuleCondition } from "./evaluate/conditions.ts";
import { Schedule } from "./evaluate/schedule.ts";

export const RULES_KEY = "config/alerts.json";

const MAX_RULES = 1000;

/** Throws unless the rule has exactly one condition, and its fields fit together. */
export function checkCondition(rule: RuleCondition): void {
  const { above = Infinity, below = -Infinity, clearAt, problems } = rule;
  const limits = [rule.above, rule.below].filter((limit) => limit !== undefined).length;
  const operands = [rule.equals, rule.notEquals].filter((operand) => operand !== undefined).length;
  const conditions = operands + [limits > 0, rule.silentFor, problems].filter(Boolean).length;
  const clearLimits = [clearAt ?? []].flat();
  const faults = [
    conditions !== 1 &&
      "Give one condition: `above` or `below` (or both), `equals`, `notEquals`, `silentFor`, or `problems`.",
    limits === 0 && clearAt !== undefined && "`clearAt` goes with `above` or `below`.",
    limits + operands === 0 &&
      rule.for !== undefined &&
      "`for` can only go with `above`, `below`, `equals` or `notEquals`.",
    !problems && rule.clearAfter && "`clearAfter` goes with `problems`.",
    problems &&
      (rule.device ?? rule.metric ?? rule.tags) &&
      "Problems are a source's. Leave out `device`, `metric` and `tags`.",
    below > above &&
      `A rule fires outside its range. To keep a value within this one, give below: ${above} and above: ${below}.`,
    limits > 0 &&
      clearLimits.length > 0 &&
      clearLimits.length !== limits &&
      "`clearAt` is a number for one limit, and [low, high] for a range.",
    clearLimits.some((limit, at) => limit > above || limit < (clearLimits[at - 1] ?? below)) &&
      "`clearAt` must lie on the good side of the limit, as in above: 8 with clearAt: 6.",
  ];
  const fault = faults.find(Boolean);
  if (fault) throw new ApiError("invalid_request", fault);
  // This throws if the schedule is invalid.
  if (rule.schedule) new Schedule(rule.schedule);
}

/** Finds a rule by name or by id. The id helps when a name has characters that do not survive in a URL path. */
export function requireRule(rules: readonly Rule[], name: string): Rule {
  const rule = rules.find((one) => one.name === name || one.id === name);
  if (!rule) throw new ApiError("not_found", `There is no rule ${quote(name)}. GET /v1/alerts lists them.`);
  return rule;
}

/** A null removes a field. */
export const withChanges = (rule: Rule, changes: Readonly<Record<string, unknown>>): Rule =>
  Object.fromEntries(Object.entries({ ...rule, ...changes }).filter(([, value]) => value !== null)) as unknown as Rule;

/** Stores all rules in one object. */
export class RuleStore {
  readonly #document: StoredDocument<{ readonly rules: readonly Rule[] }>;
  readonly #now: () => Micros;
  readonly #recording: AroundWrite<{ readonly rules: readonly Rule[] }>;

  constructor(store: Store, now: () => Micros) {
    const empty = { rules: [] as readonly Rule[] };
    const fix = "Restore it from a backup or an earlier version.";
    this.#document = new StoredDocument(store, {
      key: RULES_KEY,
      version: 3,
      // A release that does not know these fields would never fire such a rule, or fire it wrongly.
      versionFor({ rules }) {
        if (rules.some(({ tags }) => tags)) return 3;
        return rules.some((one) => (one.equals ?? one.notEquals ?? one.schedule) !== undefined) ? 2 : 1;
      },
      upgrade: (content, version) => (version === 1 || version === 2 ? (content as typeof empty) : undefined),
      empty,
      fix,
    });
    this.#now = now;
    this.#recording = recording(store, (before, after) =>
      compareLists("rule", before.rules, after.rules, ({ id: _, name, createdAt: __, ...fields }) => [name, fields]),
    );
  }

  async list(): Promise<readonly Rule[]> {
    return (await this.#document.read()).content.rules;
  }

  async create(settings: RuleSettings): Promise<Rule> {
    checkCondition(settings);
    const rule = { ...settings, id: randomBytes(8).toString("hex"), createdAt: formatTime(this.#now()) };
    await this.#document.update(({ rules }) => {
      if (rules.some(({ name }) => name === rule.name))
        throw new ApiError("already_exists", `The rule ${quote(rule.name)} exists. Change it, or choose another name.`);
      if (rules.length >= MAX_RULES)
        throw new ApiError(
          "invalid_request",
          "There are 1,000 rules already. With a pattern, one watches many devices.",
        );
      return { rules: [...rules, rule] };
    }, this.#recording);
    return rule;
  }

  /** Changes the given fields. */
  async change(name: string, changes: Readonly<Record<string, unknown>>): Promise<Rule> {
    const { content } = await this.#document.update(({ rules }) => {
      const before = requireRule(rules, name);
      const after = withChanges(before, changes);
      checkCondition(after);
      return { rules: rules.map((rule) => (rule === before ? after : rule)) };
    }, this.#recording);
    return requireRule(content.rules, name);
  }

  async delete(name: string): Promise<void> {
    await this.#document.update(({ rules }) => {
      const gone = requireRule(rules, name);
      return { rules: rules.filter((rule) => rule !== gone) };
    }, this.#recording);
  }
}
