import type { SourceOptions } from "../../model/source.ts";
import type { BinaryFormat, Sender } from "./format.ts";
import { airRohr } from "./senders/airrohr.ts";
import { blues } from "./senders/blues.ts";
import { chirpStack } from "./senders/chirpstack.ts";
import { helium } from "./senders/helium.ts";
import { particle } from "./senders/particle.ts";
import { ruuvi } from "./senders/ruuvi.ts";
import { senml } from "./senders/senml.ts";
import { sensorLogger } from "./senders/sensor-logger.ts";
import { telegraf } from "./senders/telegraf.ts";
import { thingsStack } from "./senders/things-stack.ts";
import { thingsBoard } from "./senders/thingsboard.ts";

/** Every sender that is known by its shape. */
export const SENDERS: readonly Sender[] = [
  thingsStack,
  chirpStack,
  ruuvi,
  airRohr,
  sensorLogger,
  telegraf,
  senml,
  blues,
  particle,
  helium,
  thingsBoard,
];

/** The struct or script that the options hold, if any. Neither's code is loaded for sources that have none. */
export async function binaryFormatOf(options: SourceOptions): Promise<BinaryFormat | undefined> {
  const { format, struct, script } = options;
  if (script && format !== "struct") return (await import("./script/script.ts")).scriptFormat(script);
  return struct ? (await import("./struct/struct.ts")).structFormat(struct, options) : undefined;
}
