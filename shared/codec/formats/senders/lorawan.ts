import { asFields, type Field, type Fields, isFields, isList, numberOf } from "../../frame/field.ts";
import type { RecordContext } from "../../readings/record-context.ts";
import type { SenderTools } from "../format.ts";

/** The parts of an uplink that every LoRaWAN network server reports, each under its own field names. */
export interface Uplink {
  /** The radio frame, in base64. */
  readonly frame: Field | undefined;
  readonly port: Field | undefined;
  /** The result of the network server's own codec. */
  readonly decoded: Field | undefined;
  /** The gateways that received it. */
  readonly receptions: Field | undefined;
}

export function readUplink(
  { frame, port, decoded, receptions }: Uplink,
  context: RecordContext,
  tools: SenderTools,
): void {
  const { records, report } = tools;
  // The radio's values are added first, so that a device's own field of the same name wins.
  const strength = (reception: Fields): number => numberOf(reception.rssi ?? reception.channel_rssi) ?? -Infinity;
  const withRssi = (isList(receptions) ? receptions : []).map(asFields).filter((one) => strength(one) > -Infinity);
  const strongest = withRssi.reduce<Fields | undefined>(
    (best, one) => (best && strength(best) >= strength(one) ? best : one),
    undefined,
  );
  if (strongest && !(isFields(decoded) && "rssi" in decoded)) records.field("rssi", strength(strongest), context);
  // Protocol buffers omit a field that is zero.
  if (strongest && !(isFields(decoded) && "snr" in decoded)) records.field("snr", strongest.snr ?? 0, context);

  // Port 0 carries the network's own commands.
  const fPort = numberOf(port) ?? 0;
  const bytes = Buffer.from(typeof frame === "string" && fPort > 0 ? frame : "", "base64");
  if (bytes.length > 0 && tools.openFrame(bytes, fPort, context)) return;
  if (isFields(decoded)) records.group(decoded, context);
  else if (bytes.length > 0 && !tools.openText(String(frame), context)) {
    report.addProblem(
      "unrecognized",
      () => "The uplink's bytes are not decoded. Give the source a struct or a script.",
    );
  }
}
