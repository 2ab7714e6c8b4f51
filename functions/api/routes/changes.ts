import * as v from "valibot";
import { listChanges } from "../../../shared/changes/list.ts";
import { ApiError } from "../../../shared/model/api-error.ts";
import { ACTOR_KINDS, CHANGE_ACTIONS, CHANGE_KINDS } from "../../../shared/model/change.ts";
import { openCursor, paging } from "../parameters.ts";
import { route } from "../route.ts";

const ChangeSchema = v.object({
  time: v.string(),
  by: v.object({ kind: v.picklist(ACTOR_KINDS), id: v.optional(v.string()), label: v.optional(v.string()) }),
  kind: v.picklist(CHANGE_KINDS),
  name: v.pipe(v.string(), v.description("For a token or a removal, its id")),
  device: v.optional(v.pipe(v.string(), v.description("The device that a token is bound to"))),
  action: v.picklist(CHANGE_ACTIONS),
  fields: v.record(v.string(), v.object({ from: v.optional(v.unknown()), to: v.optional(v.unknown()) })),
  unconfirmed: v.optional(v.pipe(v.literal(true), v.description("It was begun, but may not have been stored"))),
});

const PositionSchema = v.pipe(
  v.strictTuple([v.pipe(v.string(), v.regex(/^\d[\w.-]*$/)), v.pipe(v.number(), v.integer())]),
  v.readonly(),
);

export const changeRoutes = [
  route({
    method: "GET",
    path: "/v1/changes",
    role: "admin",
    summary: "Who changed sources, tokens, devices, rules, channels, removals and dashboards, the newest first",
    query: v.strictObject({
      kind: v.optional(v.picklist(CHANGE_KINDS)),
      name: v.optional(
        v.pipe(v.string(), v.description("One thing of that kind. A device's changes include its tokens")),
      ),
      ...paging(100),
    }),
    reply: v.object({ changes: v.array(ChangeSchema), next: v.nullable(v.string()) }),
    async handle({ query }, { registry }) {
      if (query.name !== undefined && query.kind === undefined)
        throw new ApiError("invalid_request", "Say what the `name` is the name of, with `kind`.");
      const { after, to } = openCursor(query.cursor, PositionSchema);
      const page = await listChanges(registry.store, query, query.limit, after);
      return { changes: page.items, next: to(page.next) };
    },
  }),
];
