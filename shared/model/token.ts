export const ROLES = ["ingest", "read", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** What a token may do. */
export interface Rights {
  readonly role: Role;
  /** The one source that an ingest token writes to. */
  readonly source?: string | undefined;
  /** Set if a read token is limited to these. */
  readonly sources?: readonly string[] | undefined;
}

/** What may be shown of a token. */
export interface TokenItem extends Rights {
  readonly id: string;
  readonly label?: string | undefined;
  readonly createdAt: string;
}

/** The sources of a token, in words. */
export const reachOf = ({ source, sources }: Rights): string =>
  source ?? (sources ? sources.join(", ") || "no source" : "all sources");
