import { formatTags, type TagSelector } from "./device.ts";

export const ROLES = ["ingest", "read", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** What a token may do. */
export interface Rights {
  readonly role: Role;
  /** The one source that an ingest token writes to. */
  readonly source?: string | undefined;
  /** If set, an ingest token writes only as this device. */
  readonly device?: string | undefined;
  /** If set, a read token sees only the data of these sources. */
  readonly sources?: readonly string[] | undefined;
  /** If set, a read token sees only the devices that have these tags. */
  readonly tags?: TagSelector | undefined;
  /** A read token may acknowledge the alerts that it sees. An admin always may. */
  readonly acknowledge?: boolean | undefined;
}

/** A token as the API lists it, without its secret text. */
export interface TokenItem extends Rights {
  readonly id: string;
  readonly label?: string | undefined;
  readonly createdAt: string;
}

export const describeRole = ({ role, acknowledge }: Rights): string => (acknowledge ? `${role}, acknowledge` : role);

export const isLimited = ({ sources, tags }: Pick<Rights, "sources" | "tags">): boolean => Boolean(sources ?? tags);

/** Names what a token covers, such as `north, south`, `probes, as p-17`, `shop:north` or `all sources`. */
export function describeTokenScope({ source, device, sources, tags }: Rights): string {
  if (source !== undefined) return device === undefined ? source : `${source}, as ${device}`;
  return (
    [...(sources?.length === 0 ? ["no source"] : (sources ?? [])), ...formatTags(tags)].join(", ") || "all sources"
  );
}

/**
 * Who is making a query. Queries are scheduled fairly between callers by `name`, and `signal` aborts when the caller
 * stops waiting.
 */
export interface Caller {
  readonly name: string;
  readonly signal?: AbortSignal | undefined;
  /** If set, the caller may see only the devices that have these tags, and no payloads. */
  readonly tags?: TagSelector | undefined;
  /** If set, the caller may see only the data of these sources. */
  readonly sources?: readonly string[] | undefined;
}
