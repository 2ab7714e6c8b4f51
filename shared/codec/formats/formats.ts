import type { SourceOptions } from "../../model/source.ts";
import type { BinaryFormat, Sender } from "./format.ts";
import { airRohr } from "./senders/airrohr.ts";
import { blues } from "./senders/blues.ts";
import { chirpStack } from "./senders/chirpstack.ts";
import { helium } from "./senders/helium.ts";
import { otlp } from "./senders/otlp.ts";
import { particle } from "./senders/particle.ts";
import { ruuvi } from "./senders/ruuvi.ts";
import { senml } from "./senders/senml.ts";
import { sensorLogger } from "./senders/sensor-logger.ts";
import { telegraf } from "./senders/telegraf.ts";
import { thingsStack } from "./senders/things-stack.ts";
import { thingsBoard } from "./senders/thingsboard.ts";

/** All senders that are recognized by the shape of their records. */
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
  otlp,
  thingsBoard,
];

/**
 * Compiles the struct, schema or script in the options, if there is one. Their code is only loaded for sources that need it.
 */
export async function loadBinaryFormat(options: SourceOptions): Promise<BinaryFormat | undefined> {
  const { format, struct, proto, script } = options;
  if (proto) return (await import("./protobuf/protobuf.ts")).protobufFormat(proto, options.protoMessage);
  if (script && format !== "struct") return (await import("./script/script.ts")).scriptFormat(script);
  return struct ? (await import("./struct/struct.ts")).structFormat(struct, options) : undefined;
}
