import * as v from "valibot";
import type { Replay } from "../../../shared/compaction/rebuild/replays.ts";
import { forecastReplay } from "../../../shared/compaction/waves/forecast.ts";
import { profileLog } from "../../../shared/compaction/waves/log-profile.ts";
import { secondsLeftOf } from "../../../shared/compaction/waves/progress.ts";
import { lastExpiredArrival } from "../../../shared/log-reader/row-filter.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { REPLAY_STATES } from "../../../shared/model/replay.ts";
import { requireSource } from "../../../shared/sources/sources.ts";
import { listOf } from "../../../shared/table/conditions.ts";
import type { Manifest } from "../../../shared/table/manifest.ts";
import { quote } from "../../../shared/text/strings.ts";
import { formatTime, now } from "../../../shared/text/time.ts";
import { LAMBDA_TASKS } from "../../worker/capacity.ts";
import { route, type Services } from "../route.ts";

const ReplaySchema = v.object({
  id: v.string(),
  source: v.optional(v.string()),
  state: v.picklist(REPLAY_STATES),
  progress: v.pipe(v.number(), v.description("The share of the work that is done, from 0 to 1")),
  payloads: v.pipe(v.number(), v.description("Payloads decoded so far")),
  secondsLeft: v.optional(v.pipe(v.number(), v.description("A rough figure, while it is running"))),
  createdAt: v.string(),
  finishedAt: v.optional(v.string()),
  error: v.optional(v.string()),
});

function describe({ outcome, ...replay }: Replay, manifest?: Manifest): v.InferOutput<typeof ReplaySchema> {
  if (outcome) return { ...replay, progress: outcome.state === "done" ? 1 : 0, payloads: 0, ...outcome };
  if (manifest?.draft?.replay !== replay.id) return { ...replay, state: "queued", progress: 0, payloads: 0 };
  const { progress, payloads, wave } = manifest.draft;
  return {
    ...replay,
    state: "running",
    progress: progress.share,
    payloads: payloads + (wave?.payloads ?? 0),
    secondsLeft: secondsLeftOf(manifest.draft, now()),
  };
}

async function findReplay(id: string, { reader, replays }: Services): Promise<v.InferOutput<typeof ReplaySchema>> {
  // Read the manifest first. Otherwise a replay that ends between the two reads would look as if it had not started.
  const manifest = await reader.manifest();
  const replay = (await replays.list()).find((one) => one.id === id);
  if (!replay) throw new ApiError("not_found", `There is no replay ${quote(id)}. Only the last hundred are kept.`);
  return describe(replay, manifest);
}

export const replayRoutes = [
  route({
    method: "POST",
    path: "/v1/replays",
    role: "admin",
    summary: "Has the history of one source, or of all, decoded again with the present options",
    body: v.strictObject({ source: v.optional(v.string()) }),
    status: 202,
    reply: ReplaySchema,
    async handle({ body: { source } }, { registry, replays }) {
      if (source !== undefined) requireSource(await registry.refresh(), source);
      return describe(await replays.request(source));
    },
  }),

  route({
    method: "GET",
    path: "/v1/replays",
    role: "admin",
    summary: "The waiting replays and the last hundred that have ended, the newest first",
    reply: v.object({ replays: v.array(ReplaySchema) }),
    async handle(_, { reader, replays }) {
      const manifest = await reader.manifest();
      return { replays: (await replays.list()).map((replay) => describe(replay, manifest)).reverse() };
    },
  }),

  route({
    method: "GET",
    path: "/v1/replays/estimate",
    role: "admin",
    summary: "Roughly how long a replay would take, and on AWS what it would cost, from a sample of the log",
    query: v.strictObject({ source: v.optional(v.string()) }),
    reply: v.object({
      payloads: v.number(),
      seconds: v.number(),
      workers: v.number(),
      dollars: v.optional(v.number()),
    }),
    async handle({ query: { source } }, { registry, reader, deployment }) {
      const registrySnapshot = await registry.refresh();
      if (source !== undefined) requireSource(registrySnapshot, source);
      const { store } = reader.workspace;
      const after = { watermark: lastExpiredArrival((await reader.manifest()).table.expiry) };
      return forecastReplay({
        slices: await profileLog(store, registrySnapshot, { after, through: Infinity, sources: listOf(source) }),
        deletesFirst: source !== undefined,
        workers: (await deployment?.workers.countWorkers()) ?? 1,
        capacity: deployment?.workers ?? LAMBDA_TASKS,
        isOnAws: store.locate("").startsWith("s3:"),
      });
    },
  }),

  route({
    method: "GET",
    path: "/v1/replays/{id}",
    role: "admin",
    summary: "The state and progress of a replay",
    reply: ReplaySchema,
    handle: ({ path: { id = "" } }, services) => findReplay(id, services),
  }),

  route({
    method: "DELETE",
    path: "/v1/replays/{id}",
    role: "admin",
    summary: "Cancels a replay, which leaves the table as it was. One that has ended stays as it is",
    status: 202,
    reply: ReplaySchema,
    async handle({ path: { id = "" } }, services) {
      await findReplay(id, services);
      await services.replays.finish(id, { state: "cancelled", finishedAt: formatTime(now()) });
      return findReplay(id, services);
    },
  }),
];
