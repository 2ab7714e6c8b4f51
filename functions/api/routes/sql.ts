import * as v from "valibot";
import { runSql } from "../../../shared/query/sql/sql.ts";
import { AS_OF, asOfField, BoundSchema, parsePeriod } from "../parameters.ts";
import { route } from "../route.ts";

export const sqlRoutes = [
  route({
    method: "POST",
    path: "/v1/sql",
    role: "read",
    summary: "One read-only DuckDB query over the tables readings, payloads and devices",
    body: v.strictObject({ sql: v.pipe(v.string(), v.maxLength(100_000)), from: BoundSchema, to: BoundSchema }),
    reply: v.object({
      columns: v.array(v.string()),
      rows: v.array(v.array(v.unknown())),
      truncated: v.boolean(),
      ...AS_OF,
    }),
    async handle({ body }, { reader }) {
      const answer = await runSql(reader, body.sql, parsePeriod(body));
      return { ...answer, asOf: asOfField(answer).asOf };
    },
  }),
];
