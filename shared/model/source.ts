import { matchesPattern } from "../text/pattern.ts";
import type { Value } from "./reading.ts";

/** How a source's payloads are decoded. docs/reference/sources.md describes each option. */
export interface SourceOptions {
  readonly gateway?: boolean;
  readonly devices?: string;
  readonly topics?: readonly string[];
  readonly format?: string;
  readonly wrapping?: readonly string[];
  readonly columns?: readonly string[];
  readonly deviceFields?: readonly string[];
  readonly timeField?: string | readonly string[];
  readonly metricFields?: readonly string[];
  readonly valueField?: string;
  readonly textFields?: readonly string[];
  readonly numberFields?: readonly string[];
  readonly timezone?: string;
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
  readonly decimal?: "." | ",";
  readonly earliest?: string;
  readonly charset?: string;
  readonly struct?: string;
  readonly structBy?: string;
  readonly endian?: "little" | "big";
  readonly scale?: Readonly<Record<string, number>>;
  readonly proto?: string;
  readonly protoMessage?: string;
  readonly script?: string;
  readonly frameEncoding?: "hex" | "base64";
  readonly corrections?: readonly Correction[];
}

/**
 * Changes or drops readings while they are decoded. `device`, `metric`, `from`, `to` and `value` select the readings:
 * all that are set must match. The other fields say what to do with them.
 */
export interface Correction {
  /** A pattern, in which `*` matches any text. */
  readonly device?: string;
  readonly metric?: string;
  /** ISO 8601 or an epoch number. `from` is inclusive and `to` exclusive. */
  readonly from?: string | number;
  readonly to?: string | number;
  readonly value?: Value;

  readonly drop?: boolean;
  /** A number is first multiplied by `scale`, and then `offset` is added. */
  readonly scale?: number;
  readonly offset?: number;
  readonly unit?: string;
  readonly renameMetric?: string;
  readonly renameDevice?: string;
}

/** A named sender: one device, or a gateway that posts for many devices. */
export interface Source {
  readonly name: string;
  readonly options: SourceOptions;
  /** Starts at 1 and increases whenever the options change. It shows which payloads were decoded with older options. */
  readonly revision: number;
  readonly createdAt: string;
  /**
   * Set when the first token is bound to one of its devices, and never cleared. Only bound tokens with this epoch work, so
   * deleting the source revokes them all by increasing it.
   */
  readonly deviceTokenEpoch?: number | undefined;
  /** A deleted source has no tokens. It is kept so that its history can still be decoded. */
  readonly deletedAt?: string;
}

export const SOURCE_NAME = /^[a-z0-9][a-z0-9_-]{0,63}$/;

/** The device names that a source's `renameDevice` corrections produce. */
export const newDeviceNames = ({ corrections = [] }: SourceOptions): string[] =>
  corrections.flatMap(({ renameDevice }) => renameDevice ?? []);

/** Whether a source may write under other names than its own. */
export const hasManyDevices = ({ options, deviceTokenEpoch }: Source): boolean =>
  Boolean(options.gateway || deviceTokenEpoch);

/** Whether a source's current options allow it to write readings of this device. */
export const couldWrite = (source: Source, device: string): boolean =>
  matchesPattern(device, hasManyDevices(source) ? (source.options.devices ?? "*") : source.name) ||
  newDeviceNames(source.options).includes(device);
