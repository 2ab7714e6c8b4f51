import * as v from "valibot";
import { ROLES } from "../../../shared/model/token.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { createBoundTokens, listBoundTokens } from "../../../shared/sources/bound-tokens.ts";
import { describeToken, type StoredToken, tokenId } from "../../../shared/sources/token.ts";
import { createToken, labelToken, revokeToken } from "../../../shared/sources/tokens.ts";
import { compareText } from "../../../shared/text/strings.ts";
import { flagParameter, MAX_LIMIT, openCursor, paging } from "../parameters.ts";
import { route } from "../route.ts";
import { DeviceNameSchema, TagSelectorSchema } from "./device-schemas.ts";

const LabelSchema = v.pipe(v.string(), v.maxLength(100), v.description("Says whose it is, or what it is for"));
const SourcesSchema = v.pipe(v.array(v.string()), v.description("The only sources that a read token sees"));

const RIGHTS = {
  role: v.picklist(ROLES),
  source: v.optional(v.string()),
  device: v.optional(v.pipe(DeviceNameSchema, v.description("The only device that an ingest token writes as"))),
  sources: v.optional(SourcesSchema),
  tags: v.optional(TagSelectorSchema),
  acknowledge: v.optional(v.pipe(v.boolean(), v.description("A read token may acknowledge alerts"))),
};
const TOKEN = { id: v.string(), ...RIGHTS, label: v.optional(LabelSchema), createdAt: v.string() };

const position = ({ createdAt, hash }: StoredToken): string => createdAt + hash.slice(0, 16);

export const tokenRoutes = [
  route({
    method: "POST",
    path: "/v1/tokens",
    role: "admin",
    summary: "Creates a token, which is shown only here",
    body: v.strictObject({ ...RIGHTS, label: v.optional(LabelSchema) }),
    status: 201,
    reply: v.object({ ...TOKEN, token: v.string() }),
    async handle({ body: { role, source, ...more } }, { registry }) {
      const token = await createToken(registry, role, source, more);
      return { ...describeToken(token), token: token.text };
    },
  }),

  route({
    method: "POST",
    path: "/v1/tokens/bulk",
    role: "admin",
    summary: "Creates an ingest token for each of these devices. They are shown only here",
    body: v.strictObject({
      source: v.string(),
      devices: v.pipe(v.array(DeviceNameSchema), v.minLength(1), v.maxLength(MAX_LIMIT)),
      label: v.optional(LabelSchema),
    }),
    status: 201,
    reply: v.object({ tokens: v.array(v.object({ device: v.string(), id: v.string(), token: v.string() })) }),
    async handle({ body: { source, devices, label } }, { registry }) {
      const tokens = await createBoundTokens(registry, source, devices, label);
      return { tokens: tokens.map((token) => ({ device: token.device ?? "", id: tokenId(token), token: token.text })) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/tokens",
    role: "admin",
    summary: "The tokens that work, the oldest first",
    query: v.strictObject({
      source: v.optional(v.string()),
      device: v.optional(v.string()),
      bound: flagParameter("Only the tokens that are bound to a device, or only the others"),
      ...paging(MAX_LIMIT),
    }),
    reply: v.object({ tokens: v.array(v.object(TOKEN)), next: v.nullable(v.string()) }),
    async handle({ query }, { registry }) {
      const { after = "", to } = openCursor(query.cursor, v.string());
      const registrySnapshot = await registry.refresh();
      const bound = query.bound === false ? [] : await listBoundTokens(registry, registrySnapshot);
      const tokens = [...(query.bound ? [] : registrySnapshot.content.tokens), ...bound]
        .filter(({ source, device }) => source === (query.source ?? source) && device === (query.device ?? device))
        .filter((token) => position(token) > after)
        .sort((a, b) => compareText(position(a), position(b)));
      const page = buildPage(tokens, query.limit, { item: describeToken, position });
      return { tokens: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "PATCH",
    path: "/v1/tokens/{id}",
    role: "admin",
    summary: "Changes a token's label. Its rights never change",
    body: v.strictObject({ label: v.nullable(LabelSchema) }),
    reply: v.object(TOKEN),
    handle: async ({ path, body }, { registry }) =>
      describeToken(await labelToken(registry, path.id ?? "", body.label || undefined)),
  }),

  route({
    method: "DELETE",
    path: "/v1/tokens/{id}",
    role: "admin",
    summary: "Revokes a token. It stops working within 30 seconds",
    status: 204,
    handle: ({ path }, { registry }) => revokeToken(registry, path.id ?? "").then(() => undefined),
  }),

  route({
    method: "GET",
    path: "/v1/me",
    role: "read",
    forLimited: "all",
    summary: "What the request's own token may do",
    reply: v.object(RIGHTS),
    handle: async ({ rights: { holder: _, actor: __, ...rights } }) => rights,
  }),
];
