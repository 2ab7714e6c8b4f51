import type { Extent } from "../engine/file.ts";
import { allOf, literal, literals, timestamp } from "../engine/sql.ts";
import { fitsPattern } from "../model/pattern.ts";
import { newDeviceNames } from "../model/source.ts";
import { DAY, type Micros } from "../model/time.ts";
import { isPack, type LogKey } from "../raw/key.ts";
import type { Roster } from "../sources/registry.ts";
import type { Schema } from "../table/schema.ts";

export interface Period {
  readonly from?: Micros | undefined;
  /** Exclusive. */
  readonly to?: Micros | undefined;
}

export interface ReadingFilter extends Period {
  readonly devices?: readonly string[] | undefined;
  readonly metrics?: readonly string[] | undefined;
  readonly source?: string | undefined;
}

export const isOneOf = (column: string, names: readonly string[] | undefined): string | undefined =>
  names && (names.length > 0 ? `${column} IN (${literals(names)})` : "false");

export function conditionOf(schema: Schema, { owners, fromOwner, lastOwner, metrics, from, to }: Extent): string {
  return allOf(
    isOneOf(schema.owner, owners),
    fromOwner !== undefined && `${schema.owner} >= ${literal(fromOwner)}`,
    lastOwner !== undefined && `${schema.owner} <= ${literal(lastOwner)}`,
    isOneOf("metric", metrics),
    from !== undefined && `${schema.time} >= ${timestamp(from)}`,
    to !== undefined && `${schema.time} < ${timestamp(to)}`,
  );
}

/** The devices that can match. A source that has never been a gateway has written only under the names it was given. */
export function devicesOf({ devices, source }: ReadingFilter, roster: Roster): readonly string[] | undefined {
  if (source === undefined) return devices;
  const { options, revision } = roster.sender(source);
  if (options.gateway || revision !== 1) return devices;
  return [...new Set([source, ...newDeviceNames(options)])].filter((name) => devices?.includes(name) ?? true);
}

/** Whether the payload at a key could hold a reading that matches, or one that replaces such a reading. */
export function couldMatch(filter: ReadingFilter, roster: Roster): (key: LogKey) => boolean {
  const devices = devicesOf(filter, roster);
  return (key) => {
    // The codec believes no time that is over a day after arrival.
    if (filter.from !== undefined && key.arrival + DAY < filter.from) return false;
    if (!devices || isPack(key)) return devices?.length !== 0;
    const { options } = roster.sender(key.source);
    const pattern = options.gateway ? (options.devices ?? "*") : key.source;
    const renamed = newDeviceNames(options);
    return devices.some((device) => fitsPattern(device, pattern) || renamed.includes(device));
  };
}
