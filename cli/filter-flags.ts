import { type Command, InvalidArgumentError } from "commander";
import { splitTag } from "../shared/model/device.ts";
import type { QueryParameters } from "../shared/text/query-string.ts";
import { DAY, type Micros, parseDuration } from "../shared/text/time.ts";
import type { ConnectionFlags } from "./connection.ts";

export interface FilterFlags extends ConnectionFlags {
  readonly device?: string[];
  readonly devices?: string;
  readonly tag?: string[];
  readonly metric?: string[];
  readonly source?: string;
  readonly from?: string;
  readonly to?: string;
}

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Takes `shop=north` too, since many tools write tags that way. */
export function collectTag(text: string, earlier: string[] = []): string[] {
  const tag = text.replace(/^([^:=]*)=/, "$1:");
  if (splitTag(tag).every(Boolean)) return [...earlier, tag];
  throw new InvalidArgumentError("Give a tag's name and its value, such as shop:north.");
}

/** The changes that `--unset` asks for. A field may be given by its flag's name. */
export const unsetChanges = (fields: readonly string[] = []): Record<string, null> =>
  Object.fromEntries(
    fields.map((field) => [field.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase()), null]),
  );

export function parseWholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number above 0.");
}

export const WORKERS_FLAG = [
  "--workers <count>",
  "processes for a large replay or backlog (default: as many as cores and memory allow)",
  parseWholeNumber,
] as const;

export const withPeriod = (command: Command): Command =>
  command
    .option("--from <time>", "from this time on: ISO, epoch, or such as -24h")
    .option("--to <time>", "up to this time");

export const withDeviceFilter = (command: Command): Command =>
  command
    .option("--device <name>", "only this device; may repeat", collect)
    .option("--devices <pattern>", "only devices whose name fits, such as 'plug-*'")
    .option("--tag <name:value>", "only devices with this tag, such as shop:north; may repeat", collectTag);

export const withFilter = (command: Command): Command =>
  withPeriod(
    withDeviceFilter(command)
      .option("--metric <name>", "only this metric; may repeat", collect)
      .option("--source <name>", "only this source"),
  );

export const filterOf = ({ device, devices, tag, metric, source, from, to }: FilterFlags): QueryParameters => ({
  device,
  devices,
  tag,
  metric,
  source,
  from,
  to,
});

export function parseLength(text: string): Micros {
  const interval = parseDuration(text);
  if (interval && interval <= 24 * DAY) return interval;
  throw new InvalidArgumentError("Give a length of up to 24d, such as 500ms, 10s or 5m.");
}

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a number from 0 to 65535.");
}
