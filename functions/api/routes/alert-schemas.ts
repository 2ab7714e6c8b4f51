import * as v from "valibot";
import { EVENT_STATES, RULE_KINDS } from "../../../shared/model/alert.ts";
import { escapeControls } from "../../../shared/text/strings.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { TimeSchema } from "../parameters.ts";
import { TagSelectorSchema, TagsSchema } from "./device-schemas.ts";
import { ValueSchema } from "./readings.ts";

export const AlertNameSchema = v.pipe(
  v.string(),
  v.check(
    (name) => /^\S(.{0,98}\S)?$/.test(name) && escapeControls(name) === name,
    "must be one line of up to 100 characters",
  ),
  v.check((name) => !/^(firing|history|preview|\.\.?)$/.test(name), "must not be the name of a route"),
);

const PatternSchema = v.pipe(v.string(), v.minLength(1), v.maxLength(256), v.description("`*` stands for any text"));
const LimitSchema = v.pipe(v.number(), v.finite());
const length = (least: number) =>
  v.pipe(
    v.string(),
    v.check((text) => (parseDuration(text) ?? -1) >= least, "must be a length such as 30s, 10m, 2h or 1d"),
  );

const OperandSchema = v.union(
  [
    LimitSchema,
    v.boolean(),
    v.pipe(
      v.string(),
      v.check((text) => Buffer.byteLength(text) <= 256),
    ),
  ],
  "must be a number, true, false, or a text of up to 256 bytes",
);
const PeriodsSchema = v.pipe(v.array(v.pipe(v.string(), v.maxLength(100))), v.maxLength(50));
const ScheduleSchema = v.pipe(
  v.strictObject({ timezone: v.string(), only: v.optional(PeriodsSchema), except: v.optional(PeriodsSchema) }),
  v.description("When the rule may begin to fire. A period is like `Mon-Fri 08:00-20:00` or `02:00-02:45`"),
);

export const SkippedSchema = v.object({
  device: v.string(),
  metric: v.string(),
  reason: v.picklist(["old", "type"]),
  time: v.string(),
});

export const SETTINGS = {
  device: PatternSchema,
  metric: PatternSchema,
  source: PatternSchema,
  tags: TagSelectorSchema,
  above: LimitSchema,
  below: LimitSchema,
  clearAt: v.union([LimitSchema, v.strictTuple([LimitSchema, LimitSchema])], "must be a number, or [low, high]"),
  equals: OperandSchema,
  notEquals: OperandSchema,
  for: length(0),
  silentFor: length(1),
  problems: v.literal(true),
  clearAfter: length(0),
  schedule: ScheduleSchema,
  remindEvery: length(1),
  mutedUntil: TimeSchema,
};

export const OPTIONAL = v.partial(v.object(SETTINGS)).entries;
export const NotifySchema = v.pipe(v.array(v.string()), v.maxLength(100), v.description("The names of channels"));

export const RuleSchema = v.object({
  id: v.string(),
  name: v.string(),
  ...OPTIONAL,
  notify: v.array(v.string()),
  createdAt: v.string(),
  firing: v.pipe(v.number(), v.description("For how many series, devices or sources it fires")),
  skipped: v.optional(v.pipe(v.array(SkippedSchema), v.description("The first series that it cannot judge"))),
  skippedCount: v.optional(v.number()),
});

export const EventsSchema = v.array(
  v.object({
    alert: v.string(),
    kind: v.picklist(RULE_KINDS),
    state: v.picklist(EVENT_STATES),
    device: v.nullable(v.string()),
    label: v.optional(v.string()),
    tags: v.optional(TagsSchema),
    metric: v.nullable(v.string()),
    value: v.nullable(ValueSchema),
    unit: v.optional(v.string()),
    time: v.string(),
    source: v.string(),
    payload: v.string(),
    muted: v.optional(v.literal(true)),
    by: v.optional(v.string()),
    note: v.optional(v.string()),
    acknowledged: v.optional(v.object({ by: v.string(), note: v.optional(v.string()), time: v.string() })),
  }),
);
