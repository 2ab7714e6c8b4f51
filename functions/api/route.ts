import * as v from "valibot";
import type { Alerts } from "../../shared/alerts/alerts.ts";
import type { ReplayQueue } from "../../shared/compaction/rebuild/replays.ts";
import type { WorkerCapacity } from "../../shared/compaction/waves/runner.ts";
import type { DashboardStore } from "../../shared/dashboards/store.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import type { Actor } from "../../shared/model/change.ts";
import type { Rights } from "../../shared/model/token.ts";
import { parseInput } from "../../shared/model/validate.ts";
import type { Reader } from "../../shared/query/reader.ts";
import type { Registry } from "../../shared/sources/registry.ts";
import { quote } from "../../shared/text/strings.ts";

/** The dependencies of the routes. */
export interface Services {
  readonly registry: Registry;
  readonly reader: Reader;
  readonly replays: ReplayQueue;
  readonly alerts: Alerts;
  readonly dashboards: DashboardStore;
  /** The workers for large jobs, and on AWS the stack's mode. Without it, an estimate assumes one worker. */
  readonly deployment?: { readonly workers: WorkerCapacity; readonly mode?: "direct" | "buffered" };
}

/** The rights of a request's token, and a name for whoever holds it. */
export interface Access extends Rights {
  readonly holder: string;
  readonly actor: Actor;
}

type Parameters = v.StrictObjectSchema<v.ObjectEntries, undefined>;

export interface Call<Query, Body> {
  readonly path: Readonly<Record<string, string>>;
  readonly query: Query;
  readonly body: Body;
  readonly url: URL;
  readonly rights: Access;
}

/**
 * The declaration of a route. The router, the validation of its input and the OpenAPI document all follow from this.
 */
export interface RouteDeclaration<
  Query extends Parameters,
  Body extends v.GenericSchema,
  Reply extends v.GenericSchema,
> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Path parameters are written as `{name}`. */
  readonly path: string;
  readonly role: "none" | "read" | "admin";
  /**
   * Which limited tokens may call this route: all, or only those that are limited by sources and not by tags. The reader's
   * views hide the rows that a token may not see, and the route must hide everything else.
   */
  readonly forLimited?: "all" | "sources";
  readonly summary: string;
  readonly query?: Query;
  readonly body?: Body;
  /** @default 200 */
  readonly status?: 201 | 202 | 204;
  /** The schema of the JSON response. */
  readonly reply?: Reply;
  /** Other media types that the response may have. */
  readonly produces?: readonly string[];
  handle(
    call: Call<v.InferOutput<Query>, v.InferOutput<Body>>,
    services: Services,
  ): Promise<DeepReadonly<v.InferOutput<NoInfer<Reply>>> | Response>;
}

type DeepReadonly<T> = T extends object ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> } : T;

export interface Route extends Omit<RouteDeclaration<Parameters, v.GenericSchema, v.GenericSchema>, "handle"> {
  run(request: Request, routed: Pick<Call<never, never>, "path" | "rights">, services: Services): Promise<Response>;
}

const NO_PARAMETERS = v.strictObject({});

export function route<
  Query extends Parameters = typeof NO_PARAMETERS,
  Body extends v.GenericSchema = v.UndefinedSchema<undefined>,
  Reply extends v.GenericSchema = v.UndefinedSchema<undefined>,
>({ handle, ...declared }: RouteDeclaration<Query, Body, Reply>): Route {
  return {
    ...declared,
    async run(request, routed, services) {
      const url = new URL(request.url);
      const parameters: Parameters = declared.query ?? NO_PARAMETERS;
      const query = parseInput(parameters, readQueryParameters(url, parameters), "parameter");
      const body = declared.body && parseInput(declared.body, await readJson(request), "field");
      const reply = await handle({ ...routed, query, body, url }, services);
      if (reply instanceof Response) return reply;
      return reply === undefined ? new Response(null, declared) : Response.json(reply, { status: declared.status });
    },
  };
}

const isRepeatable = (schema: v.ObjectEntries[string] | undefined): boolean =>
  schema !== undefined && "wrapped" in schema && (schema.wrapped as v.GenericSchema).type === "array";

function readQueryParameters({ searchParams }: URL, { entries }: Parameters): Record<string, string | string[]> {
  return Object.fromEntries(
    [...new Set(searchParams.keys())].flatMap((name): [string, string | string[]][] => {
      const known = Object.hasOwn(entries, name);
      // Forms and the manual's examples leave unused parameters empty.
      const values = searchParams.getAll(name).filter((value) => value !== "" || !known);
      if (values.length === 0) return [];
      if (known && isRepeatable(entries[name])) return [[name, values]];
      if (known && values.length > 1)
        throw new ApiError("invalid_request", `Give the parameter ${quote(name)} only once.`);
      return [[name, values[0] ?? ""]];
    }),
  );
}

/** Parses the body as JSON whatever its media type, because `curl -d` labels everything as a form. */
async function readJson(request: Request): Promise<unknown> {
  const text = await request.text();
  try {
    return text.trim() === "" ? {} : JSON.parse(text);
  } catch {
    throw new ApiError("invalid_request", "The body is not valid JSON. Check its quotes and commas.");
  }
}
