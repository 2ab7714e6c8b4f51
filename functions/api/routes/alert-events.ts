import * as v from "valibot";
import { labeller } from "../../../shared/alerts/alerts.ts";
import { isEventBatchKey, toAlertEvent } from "../../../shared/alerts/history.ts";
import { requireRule } from "../../../shared/alerts/rules.ts";
import { type AlertEvent, describeSubject } from "../../../shared/model/alert.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { isLimited } from "../../../shared/model/token.ts";
import { EVENT_LINES } from "../../../shared/query/line-formats.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { compareText, quote } from "../../../shared/text/strings.ts";
import { formatTime } from "../../../shared/text/time.ts";
import { FORMAT, LINE_MEDIA, linesResponse, withNextLink } from "../lines.ts";
import { MicrosSchema, namesParameter, openCursor, PERIOD, paging, parsePeriod } from "../parameters.ts";
import { route } from "../route.ts";
import { EventsSchema } from "./alert-schemas.ts";
import { findFiring, listVisibleHistory, visibleRules } from "./alert-visibility.ts";

const FILTER = { alert: v.optional(v.string()), device: namesParameter("device"), ...paging(1000) };
const EVENT_PAGE = v.object({ events: EventsSchema, next: v.nullable(v.string()) });

const HistoryPositionSchema = v.pipe(
  v.strictTuple([
    MicrosSchema,
    v.pipe(v.string(), v.check(isEventBatchKey)),
    v.pipe(v.number(), v.integer(), v.minValue(0)),
  ]),
  v.readonly(),
);

export const alertEventRoutes = [
  route({
    method: "GET",
    path: "/v1/alerts/firing",
    role: "read",
    forLimited: "all",
    summary: "What is firing, each as the event with which it began, by rule, device and metric",
    query: v.strictObject(FILTER),
    reply: EVENT_PAGE,
    async handle({ query, rights }, services) {
      const { after = "", to } = openCursor(query.cursor, v.string());
      const rules = (await visibleRules(rights, services)).filter(({ name }) => name === (query.alert ?? name));
      const rows = (await findFiring(rules, query.device, rights, services))
        .map((event) => ({ event, place: [event.alert, event.device ?? event.source, event.metric].join("\0") }))
        .filter(({ place }) => compareText(place, after) > 0)
        .sort((a, b) => compareText(a.place, b.place));
      const withLabel = await labeller(services.alerts);
      const page = buildPage(rows, query.limit, {
        item: ({ event }) => withLabel(toAlertEvent(event)),
        position: ({ place }) => place,
      });
      return { events: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/alerts/history",
    role: "read",
    forLimited: "all",
    summary: "The events of the last 400 days, or of the retention period if that is shorter, the newest first",
    query: v.strictObject({ ...FILTER, ...PERIOD, ...FORMAT }),
    reply: EVENT_PAGE,
    produces: LINE_MEDIA,
    async handle({ query, rights, url }, services) {
      const { alerts } = services;
      const { after, present, to } = openCursor(query.cursor, HistoryPositionSchema);
      const period = parsePeriod(query, present);
      const devices = query.device && new Set<string | null>(query.device);
      const isWanted = ({ alert, device }: AlertEvent): boolean =>
        alert === (query.alert ?? alert) && (devices?.has(device) ?? true);
      const request = {
        ...period,
        isWanted,
        limit: Math.min(query.limit, 1000),
        after,
        mayEndShort: !isLimited(rights),
      };
      const page = await listVisibleHistory(request, rights, services);
      const events = page.items.map(await labeller(alerts));
      const next = to(page.next);
      if (query.format === "json") return { events, next };
      return withNextLink(linesResponse(EVENT_LINES, query.format, events, undefined), url, next);
    },
  }),

  route({
    method: "POST",
    path: "/v1/alerts/{name}/acknowledge",
    role: "read",
    forLimited: "all",
    summary:
      "Stops the reminders for a device's alerts of this rule until they are resolved. A read token needs the right",
    body: v.strictObject({
      device: v.pipe(v.string(), v.description("For the problems of a gateway, its source")),
      metric: v.optional(v.pipe(v.string(), v.description("Default: all for which the rule is firing"))),
      note: v.optional(v.pipe(v.string(), v.maxLength(500))),
    }),
    reply: v.object({ events: EventsSchema }),
    async handle({ path, body: { device, metric, note }, rights }, services) {
      if (rights.role !== "admin" && !rights.acknowledge)
        throw new ApiError("forbidden", "This token may not acknowledge alerts. An admin can create one that may.");
      const { alerts } = services;
      const rule = requireRule(await visibleRules(rights, services), path.name ?? "");
      const events = (await findFiring([rule], undefined, rights, services)).filter(
        (event) => (event.device ?? event.source) === device && event.metric === (metric ?? event.metric),
      );
      const subject = quote(describeSubject({ device, metric: metric ?? null, source: "" }));
      if (events.length === 0)
        throw new ApiError("not_found", `The rule ${quote(rule.name)} is not firing for ${subject}.`);

      const acknowledged = { by: rights.holder, note: note?.trim() || undefined, time: formatTime(alerts.now()) };
      // A request that is sent twice makes one event.
      const fresh = events.filter(
        (event) => event.acknowledged?.by !== acknowledged.by || event.acknowledged.note !== acknowledged.note,
      );
      const { acknowledgements: applied } = await alerts.state.progress();
      if (fresh.length > 0)
        await alerts.acknowledgements.add({ ...acknowledged, rule: rule.id, events: fresh }, alerts.now(), applied);
      return {
        events: events
          .map((event) => toAlertEvent(fresh.includes(event) ? { ...event, acknowledged } : event))
          .map(await labeller(alerts)),
      };
    },
  }),
];
