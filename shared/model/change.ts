export const CHANGE_KINDS = ["source", "token", "device", "rule", "channel", "removal", "dashboard"] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

export const CHANGE_ACTIONS = ["created", "changed", "deleted"] as const;

/** `environment` is the token in SENSORLAKE_ADMIN_TOKEN. `bucket` is a command that worked on the bucket or folder itself. */
export const ACTOR_KINDS = ["token", "environment", "bucket"] as const;

/** Who made a change. */
export interface Actor {
  readonly kind: (typeof ACTOR_KINDS)[number];
  /** The token's id, and its label at the time. */
  readonly id?: string | undefined;
  readonly label?: string | undefined;
}

/** What happened to one thing. */
export interface Change {
  readonly kind: ChangeKind;
  /** For a token or a removal, its id. */
  readonly name: string;
  /** For a token that is bound to a device, that device. */
  readonly device?: string | undefined;
  readonly action: (typeof CHANGE_ACTIONS)[number];
  /** The fields that differ. `from` or `to` is left out if the field was not set. */
  readonly fields: Readonly<Record<string, { readonly from?: unknown; readonly to?: unknown }>>;
}

export interface ChangeItem extends Change {
  readonly time: string;
  readonly by: Actor;
  /** The change was begun, but its writer stopped before saying whether it was stored. */
  readonly unconfirmed?: true | undefined;
}

export function describeActor({ kind, id, label }: Actor): string {
  if (kind === "token") return label ? `${label} (${id})` : `token ${id}`;
  return kind === "bucket" ? "direct access to the store" : "SENSORLAKE_ADMIN_TOKEN";
}

/** What changed, in words: `above: 8 → 6, for: "10m"`. */
export function describeFields({ action, fields }: Change): string {
  const shown = (value: unknown): string => (value === undefined ? "not set" : JSON.stringify(value));
  return Object.entries(fields)
    .map(
      ([name, { from, to }]) =>
        `${name}: ${action === "changed" ? `${shown(from)} → ${shown(to)}` : shown(to ?? from)}`,
    )
    .join(", ");
}
