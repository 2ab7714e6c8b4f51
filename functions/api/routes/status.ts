import * as v from "valibot";
import { readStatus } from "../../../shared/query/status.ts";
import { AS_OF, asOfIn } from "../parameters.ts";
import { route } from "../route.ts";

export const statusRoutes = [
  route({
    method: "GET",
    path: "/healthz",
    role: "none",
    summary: "Whether the api function answers. It does not touch the store",
    reply: v.object({ ok: v.boolean() }),
    handle: async () => ({ ok: true }),
  }),

  route({
    method: "GET",
    path: "/v1/status",
    role: "read",
    summary: "How far compaction has come, and the size of the table",
    reply: v.object({
      uncompacted: v.number(),
      oldestUncompacted: v.nullable(v.string()),
      tableBytes: v.number(),
      tableFiles: v.number(),
      recentFiles: v.number(),
      watermark: v.nullable(v.string()),
      ...AS_OF,
    }),
    async handle(_, { reader }) {
      const status = await readStatus(reader);
      return { ...status, asOf: asOfIn(status).asOf };
    },
  }),
];
