import * as v from "valibot";
import { checkOptions, OptionsSchema } from "../../../shared/codec/options.ts";
import { SOURCE_NAME, type Source } from "../../../shared/model/source.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { changeOptions, createSource, deleteSource, requireSource } from "../../../shared/sources/sources.ts";
import { tokenId } from "../../../shared/sources/token.ts";
import { compareText } from "../../../shared/text/strings.ts";
import { flagParameter, MAX_LIMIT, openCursor, paging } from "../parameters.ts";
import { route } from "../route.ts";

export const SourceNameSchema = v.pipe(
  v.string(),
  v.regex(SOURCE_NAME, "must be up to 64 of a-z, 0-9, _ and -, and start with a letter or digit"),
);

const SOURCE = {
  name: v.string(),
  ...OptionsSchema.entries,
  revision: v.number(),
  createdAt: v.string(),
  deletedAt: v.optional(v.string()),
};

/** Each option may also be null, which resets it to its default. */
const ChangesSchema = v.strictObject(
  Object.fromEntries(Object.entries(OptionsSchema.entries).map(([name, { wrapped }]) => [name, v.nullish(wrapped)])),
);

const toSourceItem = ({ name, options, deviceTokenEpoch: _, ...rest }: Source) => ({ name, ...options, ...rest });

export const sourceRoutes = [
  route({
    method: "POST",
    path: "/v1/sources",
    role: "admin",
    summary: "Creates a source. Its token is shown only here",
    body: v.strictObject({ name: SourceNameSchema, ...OptionsSchema.entries }),
    status: 201,
    reply: v.object({ ...SOURCE, token: v.string(), tokenId: v.string() }),
    async handle({ body: { name, ...options } }, { registry }) {
      const { source, token } = await createSource(registry, name, await checkOptions(options));
      return { ...toSourceItem(source), token: token.text, tokenId: tokenId(token) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/sources",
    role: "admin",
    summary: "Sources, ordered by name",
    query: v.strictObject({
      deleted: flagParameter("Whether to list deleted ones too"),
      ...paging(MAX_LIMIT),
    }),
    reply: v.object({ sources: v.array(v.object(SOURCE)), next: v.nullable(v.string()) }),
    async handle({ query }, { registry }) {
      const { after = "", to } = openCursor(query.cursor, v.string());
      const sources = (await registry.refresh()).content.sources
        .filter(({ name, deletedAt }) => name > after && (!deletedAt || query.deleted))
        .sort((a, b) => compareText(a.name, b.name));
      const page = buildPage(sources, query.limit, { item: toSourceItem, position: ({ name }) => name });
      return { sources: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/sources/{name}",
    role: "admin",
    summary: "One source with its options",
    reply: v.object(SOURCE),
    handle: async ({ path }, { registry }) => toSourceItem(requireSource(await registry.refresh(), path.name ?? "")),
  }),

  route({
    method: "PATCH",
    path: "/v1/sources/{name}",
    role: "admin",
    summary: "Changes the options given. null puts one back to its default",
    body: ChangesSchema,
    reply: v.object(SOURCE),
    async handle({ path, body }, { registry }) {
      const source = requireSource(await registry.refresh(), path.name ?? "");
      const merged = Object.entries({ ...source.options, ...body }).filter(([, value]) => value !== null);
      return toSourceItem(await changeOptions(registry, source, await checkOptions(Object.fromEntries(merged))));
    },
  }),

  route({
    method: "DELETE",
    path: "/v1/sources/{name}",
    role: "admin",
    summary: "Revokes a source's tokens and hides it. Its data and options stay",
    status: 204,
    handle: ({ path }, { registry }) => deleteSource(registry, path.name ?? "").then(() => undefined),
  }),
];
