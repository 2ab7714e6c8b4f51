import { newerFormatError } from "../model/api-error.ts";
import { type Hints, type Origin, PRECISIONS } from "../model/payload.ts";
import { sha256 } from "../store/store.ts";
import { formatSortableTime, type Micros, parseSortableTime } from "../text/time.ts";

export const RAW_PREFIX = "raw/";

/**
 * The version of the key format. Version 1 is not written in the key. A later version has `~v` and its number after the
 * hash.
 */
const VERSION = 1;

/**
 * This object exists once the log has archives (see archive-format.ts). To a release that cannot read those, it looks
 * like the last key of the log, in a newer format. That release then stops with an error, instead of overlooking the
 * archives.
 */
export const ARCHIVES_MARKER_KEY = `${RAW_PREFIX}9999/12/31/23/0000000000-000000000000~v2`;

/** Says that an object was listed from an archive, and from which version of it. */
export interface ArchiveRef {
  readonly key: string;
  readonly version: string;
}

/** The parsed key of a payload, such as `raw/2026/12/20/13/1502123456-9f86d081884c.greenhouse~d=barn-1`. */
export interface PayloadKey extends Origin {
  readonly key: string;
  /** The start of the SHA-256 of the bytes. */
  readonly hash: string;
}

/**
 * The parsed key of a pack, which is one object that holds many payloads:
 * `raw/2026/12/20/13/1502123456-9f86d081884c.2500.tar.gz`. It cannot be confused with a payload's key, because source
 * names have no dots.
 */
export interface PackKey {
  readonly key: string;
  readonly hash: string;
  /** When the pack was written. None of its payloads arrived later. */
  readonly arrival: Micros;
  readonly payloads: number;
}

export type LogKey = (PayloadKey | PackKey) & { readonly archive?: ArchiveRef };

export const isPack = (key: LogKey): key is PackKey => "payloads" in key;

const PACK_SUFFIX = /^\.(\d+)\.tar\.gz$/;
const KEY_PATTERN = /^raw\/(\d{4})\/(\d\d)\/(\d\d)\/(\d\d)\/(\d{10})-([0-9a-f]{12})(?:~v(\d+))?(.*)$/;
const PAYLOAD_SUFFIX = /^\.([a-z0-9][a-z0-9_-]{0,63})((?:~[a-z](?:=[a-z0-9_()-]*)?)*)$/;

/** File systems limit a name to 255 bytes, so a longer key continues in a subfolder. */
const NAME_LENGTH = 200;
const CONTINUED = "/_";

export const payloadHash = (bytes: Uint8Array): string => sha256(bytes).slice(0, 12);

/**
 * The common prefix of all keys with this arrival time. It sorts after all earlier keys, and before the keys of this
 * time.
 */
export function keyPrefixAt(time: Micros): string {
  return formatSortableTime(time).replace(/(....)(..)(..)(..)/, `${RAW_PREFIX}$1/$2/$3/$4/`);
}

export function formatKey({ arrival, source, hints }: Origin, bytes: Uint8Array): string {
  const name = `-${payloadHash(bytes)}.${source}${formatHints(hints)}`;
  const pieces: string[] = [];
  for (let at = 0; at < name.length; at += NAME_LENGTH) pieces.push(name.slice(at, at + NAME_LENGTH));
  return keyPrefixAt(arrival) + pieces.join(CONTINUED);
}

export const formatPackKey = (time: Micros, payloads: number, bytes: Uint8Array): string =>
  `${keyPrefixAt(time)}-${payloadHash(bytes)}.${payloads}.tar.gz`;

/** Parses a key of the log. Returns undefined for a file that is not ours, such as `.DS_Store`. */
export function parseKey(key: string): LogKey | undefined {
  const match = KEY_PATTERN.exec(key.replaceAll(CONTINUED, ""));
  if (!match || key === ARCHIVES_MARKER_KEY) return undefined;
  const [hash = "", version = VERSION, suffix = ""] = match.slice(6);
  if (Number(version) > VERSION) throw newerFormatError(key, Number(version), VERSION);
  const arrival = parseSortableTime(match.slice(1, 6).join(""));
  const [, source, hints = ""] = PAYLOAD_SUFFIX.exec(suffix) ?? [];
  if (arrival === undefined) return undefined;
  if (source !== undefined) return { key, arrival, hash, source, hints: parseHints(hints) };
  const payloads = PACK_SUFFIX.exec(suffix)?.[1];
  return payloads === undefined ? undefined : { key, arrival, hash, payloads: Number(payloads) };
}

/**
 * A payload's id: its arrival time and a digest of its key. Ids sort by arrival, so when two payloads have the same
 * reading, the one with the greater id wins.
 */
export function payloadIdOf(key: string, arrival: Micros): string {
  return `${formatSortableTime(arrival)}-${sha256(key).slice(0, 12)}`;
}

export function arrivalOfId(id: string): Micros | undefined {
  return /^\d{20}-[0-9a-f]{12}$/.test(id) ? parseSortableTime(id.slice(0, 20)) : undefined;
}

function formatHints(hints: Hints): string {
  const { boundTo, device, topic, port, time, relayed, charset, coding, precision } = hints;
  const field = (letter: string, value: string | number | undefined): string =>
    value === undefined ? "" : `~${letter}=${escapeText(String(value))}`;
  const flags = (hints.query ? "~q" : "") + (hints.labelledText ? "~t" : "") + (hints.retained ? "~k" : "");
  const fields = field("c", charset) + field("e", coding) + field("p", port) + field("w", time) + field("i", precision);
  return flags + fields + field("r", relayed) + field("o", topic) + field("d", device) + field("b", boundTo);
}

function parseHints(text: string): Hints {
  const hints: { -readonly [Name in keyof Hints]: Hints[Name] } = {};
  for (const field of text.split("~")) {
    const value = unescapeText(field.slice(2));
    if (field === "q") hints.query = true;
    else if (field === "t") hints.labelledText = true;
    else if (field === "k") hints.retained = true;
    else if (field.startsWith("r=")) hints.relayed = Number(value);
    else if (field.startsWith("c=")) hints.charset = value;
    else if (field.startsWith("e=")) hints.coding = value;
    else if (field.startsWith("p=")) hints.port = Number(value);
    else if (field.startsWith("w=")) hints.time = value;
    else if (field.startsWith("i=")) hints.precision = PRECISIONS.find((known) => known === value) ?? "auto";
    else if (field.startsWith("o=")) hints.topic = value;
    else if (field.startsWith("d=")) hints.device = value;
    else if (field.startsWith("b=")) hints.boundTo = value;
  }
  return hints;
}

/**
 * Writes each run of characters other than `a-z0-9_-` as hex in brackets, so `Barn 1` becomes `(42)arn(20)1`. That is
 * safe in S3 and on file systems that ignore letter case.
 */
const escapeText = (text: string): string =>
  text.replace(/[^a-z0-9_-]+/g, (run) => `(${Buffer.from(run).toString("hex")})`);

const unescapeText = (text: string): string =>
  text.replace(/\(([0-9a-f]+)\)/g, (_, hex: string) => Buffer.from(hex, "hex").toString());
