import * as v from "valibot";
import { compareText } from "../../../shared/model/text.ts";
import { pageOf } from "../../../shared/query/page.ts";
import { createToken, revokeToken } from "../../../shared/sources/changes.ts";
import { describeToken, ROLES, type Token } from "../../../shared/sources/token.ts";
import { MAX_LIMIT, openCursor, paging } from "../parameters.ts";
import { route } from "../route.ts";

const TOKEN = { id: v.string(), role: v.picklist(ROLES), source: v.optional(v.string()), createdAt: v.string() };

const position = ({ createdAt, hash }: Token): string => createdAt + hash.slice(0, 8);

export const tokenRoutes = [
  route({
    method: "POST",
    path: "/v1/tokens",
    role: "admin",
    summary: "Creates a token, which is shown only here",
    body: v.strictObject({ role: v.picklist(ROLES), source: v.optional(v.string()) }),
    status: 201,
    reply: v.object({ ...TOKEN, token: v.string() }),
    async handle({ body }, { registry }) {
      const token = await createToken(registry, body.role, body.source);
      return { ...describeToken(token), token: token.text };
    },
  }),

  route({
    method: "GET",
    path: "/v1/tokens",
    role: "admin",
    summary: "The tokens that work, the oldest first",
    query: v.strictObject({ source: v.optional(v.string()), ...paging(MAX_LIMIT) }),
    reply: v.object({ tokens: v.array(v.object(TOKEN)), next: v.nullable(v.string()) }),
    async handle({ query }, { registry }) {
      const { after = "", to } = openCursor(query.cursor, v.string());
      const tokens = (await registry.fresh()).content.tokens
        .filter((token) => position(token) > after && token.source === (query.source ?? token.source))
        .sort((a, b) => compareText(position(a), position(b)));
      const page = pageOf(tokens, query.limit, { item: describeToken, position });
      return { tokens: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "DELETE",
    path: "/v1/tokens/{id}",
    role: "admin",
    summary: "Revokes a token. It stops working within 30 seconds",
    status: 204,
    handle: ({ path }, { registry }) => revokeToken(registry, path.id ?? "").then(() => undefined),
  }),
];
