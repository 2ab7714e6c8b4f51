import * as v from "valibot";
import { labeller } from "../../../shared/alerts/alerts.ts";
import { findUnjudgeable } from "../../../shared/alerts/backfill.ts";
import { previewRule } from "../../../shared/alerts/preview.ts";
import { checkCondition, requireRule, withChanges } from "../../../shared/alerts/rules.ts";
import { requireChannel } from "../../../shared/alerts/sending/channels.ts";
import { resolveTags } from "../../../shared/alerts/tagged.ts";
import type { Rule, RuleItem, RuleSettings } from "../../../shared/model/alert.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import type { Rights } from "../../../shared/model/token.ts";
import { requireSource } from "../../../shared/sources/sources.ts";
import { quote } from "../../../shared/text/strings.ts";
import { formatTime } from "../../../shared/text/time.ts";
import { AS_OF, asOfField, parsePeriod } from "../parameters.ts";
import { route, type Services } from "../route.ts";
import { AlertNameSchema, EventsSchema, NotifySchema, OPTIONAL, RuleSchema, SETTINGS } from "./alert-schemas.ts";
import { describeRules, visibleRules } from "./alert-visibility.ts";

/**
 * Checks that the source and the channels exist, since a typo would make a rule that never notifies. Also converts a
 * relative `mutedUntil` to a time.
 */
async function resolveSettings<Given extends Partial<RuleSettings>>(
  given: Given,
  { alerts, registry }: Services,
): Promise<Given> {
  const { source, notify = [], mutedUntil } = given;
  const [registrySnapshot, channels] = await Promise.all([registry.refresh(), alerts.channels.list()]);
  try {
    if (source && !source.includes("*")) requireSource(registrySnapshot, source);
    for (const name of notify) requireChannel(channels, name);
  } catch (error) {
    throw new ApiError("invalid_request", (error as ApiError).message);
  }
  return mutedUntil
    ? { ...given, mutedUntil: formatTime(parsePeriod({ to: mutedUntil }, alerts.now()).to ?? 0) }
    : given;
}

/** Refuses a rule that could never fire on what its metric holds. If the table cannot say, the rule is accepted. */
async function checkType(rule: Omit<RuleSettings, "name" | "notify">, { reader, alerts }: Services): Promise<void> {
  checkCondition(rule);
  const [resolved = rule] = await resolveTags([rule], reader.devices);
  const value = (await findUnjudgeable(reader, resolved, alerts.now()).catch(() => undefined))?.value;
  if (value === undefined) return;
  const holds = typeof value === "string" ? `text such as ${quote(value)}` : `values such as ${value}`;
  const advice = rule.equals === undefined ? "Use `equals` or `notEquals`" : "Give `equals` a value of that type";
  throw new ApiError(
    "invalid_request",
    `${quote(rule.metric ?? "")} holds ${holds}, so this rule could never fire. ${advice}.`,
  );
}

const describeRule = async (rule: Rule, rights: Rights, services: Services) =>
  (await describeRules([rule], rights, services))[0] as RuleItem;

export const alertRoutes = [
  route({
    method: "POST",
    path: "/v1/alerts",
    role: "admin",
    summary: "Creates a rule",
    body: v.strictObject({ name: AlertNameSchema, ...OPTIONAL, notify: NotifySchema }),
    status: 201,
    reply: RuleSchema,
    async handle({ body, rights }, services) {
      await checkType(body, services);
      return describeRule(await services.alerts.rules.create(await resolveSettings(body, services)), rights, services);
    },
  }),

  route({
    method: "GET",
    path: "/v1/alerts",
    role: "read",
    forLimited: "all",
    summary: "All rules, the oldest first",
    reply: v.object({ alerts: v.array(RuleSchema) }),
    handle: async ({ rights }, services) => ({
      alerts: await describeRules(await visibleRules(rights, services), rights, services),
    }),
  }),

  route({
    method: "POST",
    path: "/v1/alerts/preview",
    role: "admin",
    summary: "When a rule would have fired in the last week. It stores and sends nothing",
    body: v.strictObject({
      name: v.optional(AlertNameSchema, "This rule"),
      ...OPTIONAL,
      notify: v.optional(NotifySchema, []),
    }),
    reply: v.object({
      watched: v.pipe(v.number(), v.description("The devices or sources that it fits")),
      events: EventsSchema,
      truncated: v.boolean(),
      ...AS_OF,
    }),
    async handle({ body }, services) {
      checkCondition(body);
      const { reader, alerts } = services;
      const [rule = body] = await resolveTags([await resolveSettings(body, services)], reader.devices);
      const answer = await previewRule(reader, rule, alerts.now());
      return { ...answer, events: answer.events.map(await labeller(alerts)), asOf: asOfField(answer).asOf };
    },
  }),

  route({
    method: "GET",
    path: "/v1/alerts/{name}",
    role: "read",
    forLimited: "all",
    summary: "One rule, by its name or its id",
    reply: RuleSchema,
    handle: async ({ path, rights }, services) =>
      describeRule(requireRule(await visibleRules(rights, services), path.name ?? ""), rights, services),
  }),

  route({
    method: "PATCH",
    path: "/v1/alerts/{name}",
    role: "admin",
    summary: "Changes the fields given. null takes one away",
    body: v.strictObject({
      ...Object.fromEntries(Object.entries(SETTINGS).map(([name, schema]) => [name, v.nullish(schema)])),
      notify: v.optional(NotifySchema),
    }),
    reply: RuleSchema,
    async handle({ path: { name = "" }, body, rights }, services) {
      const { rules } = services.alerts;
      // Muting a rule must work whatever its metric holds at the moment.
      const isRetargeted = ["metric", "above", "below", "equals"].some((field) => field in body);
      if (isRetargeted) await checkType(withChanges(requireRule(await rules.list(), name), body), services);
      return describeRule(await rules.change(name, await resolveSettings(body, services)), rights, services);
    },
  }),

  route({
    method: "DELETE",
    path: "/v1/alerts/{name}",
    role: "admin",
    summary: "Deletes a rule. Its history stays",
    status: 204,
    handle: ({ path }, { alerts }) => alerts.rules.delete(path.name ?? "").then(() => undefined),
  }),
];
