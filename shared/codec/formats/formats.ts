import type { SourceOptions } from "../../model/source.ts";
import type { BinaryFormat, Sender } from "./format.ts";

/** Every sender that is known by its shape. */
export const SENDERS: readonly Sender[] = [];

/** The struct or script that the options hold, if any. */
export async function binaryFormatOf(_options: SourceOptions): Promise<BinaryFormat | undefined> {
  return undefined;
}
