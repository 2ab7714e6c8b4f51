import type { ExplainedReading, ExplainedStep } from "../shared/codec/explained.ts";
import type { AlertEvent } from "../shared/model/alert.ts";
import type { FieldSummary } from "../shared/model/explanation.ts";
import type { Status } from "../shared/model/payload.ts";
import type { Problem } from "../shared/model/problem.ts";
import type { SourceOptions } from "../shared/model/source.ts";
import { type CsvCell, formatCsvLine } from "../shared/text/csv.ts";
import { formatQueryString, type QueryParameters } from "../shared/text/query-string.ts";
import { splitForUrls } from "./address.ts";

export type { RuleItem } from "../shared/model/alert.ts";
export type { DeviceItem } from "../shared/query/devices.ts";
export type { PayloadItem } from "../shared/query/payloads.ts";
export type { ReadingItem } from "../shared/query/reading-row.ts";
export type { Series, SeriesPoint } from "../shared/query/series.ts";
export type { SqlResult } from "../shared/query/sql/messages.ts";
export type { StateSeries } from "../shared/query/states.ts";
export type { ExplainedReading, ExplainedStep, Problem, SourceOptions, Status };

export interface SourceItem extends SourceOptions {
  readonly name: string;
  readonly revision: number;
  readonly createdAt: string;
  readonly deletedAt?: string;
}

export interface EventPage {
  readonly events: readonly AlertEvent[];
  readonly next: string | null;
}

export interface Explanation {
  readonly status: Status;
  readonly count: number;
  readonly readings: readonly ExplainedReading[];
  readonly problems: readonly Problem[];
  readonly steps: readonly ExplainedStep[];
  readonly fields: readonly FieldSummary[];
  readonly assumedUtc?: boolean | undefined;
}

export class RequestError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const TOKEN = "sensorlake.token";

/** The token stays in this browser's storage until the user signs out. */
export const session = {
  token: (): string | null => localStorage.getItem(TOKEN),
  set(token: string | undefined): void {
    if (token) localStorage.setItem(TOKEN, token);
    else localStorage.removeItem(TOKEN);
    dispatchEvent(new Event("session"));
  },
};

/** Dispatches the event `asof` if a response left out the newest payloads. */
const noteAsOf = (asOf: unknown): void => void (asOf && dispatchEvent(new CustomEvent("asof", { detail: asOf })));

interface RequestOptions {
  readonly token?: string | null;
  /** Gives up on a request that has taken this long. */
  readonly timeoutMs?: number | undefined;
}

export async function request(
  method: string,
  path: string,
  body?: object,
  { token = session.token(), timeoutMs }: RequestOptions = {},
): Promise<Response> {
  // Paths are relative, so that the console also works behind a proxy with a path prefix.
  const response = await fetch(`.${path}`, {
    method,
    headers: { authorization: `Bearer ${token}` },
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    signal: timeoutMs === undefined ? undefined : AbortSignal.timeout(timeoutMs),
  }).catch(() => Promise.reject(new RequestError(0, "The server does not answer. Check that it is running.")));
  if (response.ok) return response;
  if (response.status === 401 && token === session.token()) session.set(undefined);
  const problem: { detail?: string } = await response.json().catch(() => ({}));
  throw new RequestError(
    response.status,
    problem.detail ?? `The server answered ${response.status}. Try again in a moment.`,
  );
}

export async function send<Reply>(method: string, path: string, body?: object, timeoutMs?: number): Promise<Reply> {
  const response = await request(method, path, body, { timeoutMs });
  const reply = response.status === 204 ? undefined : await response.json();
  noteAsOf(reply?.asOf);
  return reply;
}

export const get = <Reply>(path: string, parameters: QueryParameters = {}, timeoutMs?: number): Promise<Reply> =>
  send("GET", path + formatQueryString(parameters), undefined, timeoutMs);

/** Gets all items of a paged route. */
export async function getAll<Item>(path: string, field: string, parameters: QueryParameters = {}): Promise<Item[]> {
  let items: Item[] = [];
  let { cursor } = parameters;
  do {
    const page = await get<Record<string, Item[]> & { next: string | null }>(path, {
      ...parameters,
      limit: 10_000,
      cursor,
    });
    items = items.concat(page[field] ?? []);
    cursor = page.next ?? undefined;
  } while (cursor);
  return items;
}

/** Like `getAll`, for any number of devices. */
export async function getForDevices<Item>(
  path: string,
  field: string,
  devices: readonly string[],
  parameters: QueryParameters = {},
): Promise<Item[]> {
  return (
    await Promise.all(splitForUrls(devices).map((device) => getAll<Item>(path, field, { ...parameters, device })))
  ).flat();
}

/** Makes the browser save a file. A plain link could not carry the token. */
export function saveAs(name: string, parts: BlobPart[]): void {
  const href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** With this byte order mark in front, Excel reads a file as UTF-8. */
const UTF8_MARK = "\ufeff";

export const saveCsv = (name: string, rows: readonly (readonly CsvCell[])[]): void =>
  saveAs(`${name}.csv`, [UTF8_MARK, ...rows.map(formatCsvLine)]);

/** Saves the results of some queries to a route as one file. */
export async function downloadCsv(name: string, path: string, queries: readonly QueryParameters[]): Promise<void> {
  const parts = [UTF8_MARK];
  for (const query of queries) {
    let cursor: string | undefined;
    do {
      const response = await request(
        "GET",
        path + formatQueryString({ limit: 10_000, ...query, format: "csv", cursor }),
      );
      const text = await response.text();
      parts.push(parts.length > 1 ? text.slice(text.indexOf("\n") + 1) : text);
      noteAsOf(response.headers.get("x-as-of"));
      cursor = response.headers.get("x-next-cursor") ?? undefined;
    } while (cursor);
  }
  saveAs(`${name}.csv`, parts);
}
