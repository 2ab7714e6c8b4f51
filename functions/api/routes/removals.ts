import * as v from "valibot";
import { removalJobId } from "../../../shared/compaction/progress.ts";
import { arrivalPeriodOf } from "../../../shared/log-reader/locate-readings.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { FINISH_ERASURE, REMOVAL_STATES, type Removal, type RemovalItem } from "../../../shared/model/removal.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { countSelected, findWriters, requirePayloads } from "../../../shared/query/removal-scope.ts";
import { addRemoval, requireRemoval, undoRemoval } from "../../../shared/sources/removals.ts";
import { requireSource } from "../../../shared/sources/sources.ts";
import type { Manifest } from "../../../shared/table/manifest.ts";
import { formatTime } from "../../../shared/text/time.ts";
import { asOfField, BoundSchema, MAX_LIMIT, openCursor, PayloadIdSchema, paging, parsePeriod } from "../parameters.ts";
import { route } from "../route.ts";

const NameSchema = v.optional(v.pipe(v.string(), v.minLength(1), v.maxLength(256), v.description("Exactly this name")));

const RemovalSchema = v.object({
  id: v.string(),
  state: v.picklist(REMOVAL_STATES),
  payload: v.optional(v.union([v.string(), v.array(v.string())])),
  ...v.entriesFromList(["source", "device", "metric", "from", "to", "undoneAt", "error"], v.optional(v.string())),
  createdAt: v.string(),
  erased: v.optional(v.literal(true)),
});

function stateOf(removal: Removal, { table, draft: shadow, failed }: Manifest): Pick<RemovalItem, "state" | "error"> {
  const isApplied = removal.serial <= (table.removals ?? 0);
  if (!isApplied && failed) return { state: "failed", error: failed };
  if (removal.isUnfinished) return { state: "unfinished", error: `The bytes are still stored. ${FINISH_ERASURE}` };
  if (removal.undoneAt) return { state: isApplied ? "undone" : "undoing" };
  if (isApplied) return { state: "done" };
  return { state: shadow?.replay === removalJobId(removal) ? "running" : "queued" };
}

function describe(removal: Removal, manifest: Manifest): RemovalItem {
  const { id, payloads, source, device, metric, createdAt, undoneAt, isErasure: erased } = removal;
  const [from, to] = [removal.from, removal.to].map((time) => (time === undefined ? undefined : formatTime(time)));
  const { state, error } = stateOf(removal, manifest);
  const payload = payloads?.length === 1 ? payloads[0] : payloads;
  return { id, state, payload, source, device, metric, from, to, createdAt, undoneAt, erased, error };
}

export const removalRoutes = [
  route({
    method: "POST",
    path: "/v1/removals",
    role: "admin",
    summary:
      "Takes readings that have arrived so far out of every answer. With dryRun it answers 200 with their number",
    body: v.strictObject({
      payload: v.optional(
        v.union(
          [PayloadIdSchema, v.pipe(v.array(PayloadIdSchema), v.minLength(1), v.maxLength(MAX_LIMIT))],
          "must be the id of a payload, or a list of up to 10,000",
        ),
      ),
      source: NameSchema,
      device: NameSchema,
      metric: NameSchema,
      from: BoundSchema,
      to: BoundSchema,
      dryRun: v.optional(v.boolean()),
    }),
    status: 202,
    reply: RemovalSchema,
    async handle({ body: { payload, source, device, metric, from, to, dryRun } }, { registry, reader }) {
      if ((payload ?? source ?? device) === undefined)
        throw new ApiError("invalid_request", "Name a `payload`, a `source` or a `device`.");
      if (source !== undefined) requireSource(await registry.refresh(), source);
      const payloads = payload === undefined ? undefined : [...new Set([payload].flat())];
      const selection = { payloads, source, device, metric, ...parsePeriod({ from, to }) };
      if (dryRun) {
        const counted = await countSelected(reader, selection);
        return Response.json({ ...counted, asOf: asOfField(counted).asOf });
      }
      if (payloads) await reader.view({}, (view) => requirePayloads(view, payloads));
      const manifest = await reader.manifest();
      const through = payloads ? arrivalPeriodOf(payloads).to - 1 : await reader.lastArrival();
      const writers = device !== undefined && !payloads && !source ? await findWriters(reader, device) : undefined;
      return describe(
        await addRemoval(registry, { ...selection, through, writers }, manifest.table.removals ?? 0),
        manifest,
      );
    },
  }),

  route({
    method: "GET",
    path: "/v1/removals",
    role: "admin",
    summary: "Removals and erasures, the newest first",
    query: v.strictObject(paging(1000)),
    reply: v.object({ removals: v.array(RemovalSchema), next: v.nullable(v.string()) }),
    async handle({ query }, { registry, reader }) {
      const { after, to } = openCursor(query.cursor, v.string());
      const [registrySnapshot, manifest] = await Promise.all([registry.refresh(), reader.manifest()]);
      const all = registrySnapshot.content.removals?.toReversed() ?? [];
      const rest = all.slice(all.findIndex(({ id }) => id === after) + 1);
      const page = buildPage(rest, query.limit, { item: (one) => describe(one, manifest), position: ({ id }) => id });
      return { removals: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/removals/{id}",
    role: "admin",
    summary: "One removal with its state",
    reply: RemovalSchema,
    handle: async ({ path: { id = "" } }, { registry, reader }) =>
      describe(requireRemoval(await registry.refresh(), id), await reader.manifest()),
  }),

  route({
    method: "DELETE",
    path: "/v1/removals/{id}",
    role: "admin",
    summary: "Undoes a removal",
    status: 202,
    reply: RemovalSchema,
    async handle({ path: { id = "" } }, { registry, reader }) {
      const manifest = await reader.manifest();
      return describe(await undoRemoval(registry, id, manifest.table.removals ?? 0), manifest);
    },
  }),
];
