// Chooses how the outermost layer of a payload is opened, from the source's options and the request.
import type { Micros } from "../text/time.ts";
import { guessWrapping, openBinary } from "./formats/binary-payload.ts";
import type { BinaryFormat } from "./formats/format.ts";
import { isPlainValue, readBareValue } from "./frame/bare.ts";
import { FRAMINGS } from "./frame/framings.ts";
import type { Input } from "./input.ts";
import { detect, frame, framedLayer, type Layer, type Opener, openLayers, unreadableLayer } from "./open.ts";
import type { DecodePlan } from "./plan.ts";

export function openPayload(input: Input, plan: DecodePlan, received: Micros): Layer {
  const { metric, options, binary } = plan;
  const open = (): Layer | undefined => (binary ? openWithBinary(input, binary, received) : openFraming(input));
  if (metric === undefined || (options.format ?? "auto") !== "auto" || options.wrapping)
    return open() ?? unreadableLayer(input);
  // The topic names the metric, so the payload may be a bare value.
  const opened = isPlainValue(input) ? undefined : open();
  const bare = opened?.convincing ? undefined : readBareValue(input);
  return bare ? framedLayer(input, bare) : (opened ?? unreadableLayer(input));
}

function openFraming(input: Input): Layer | undefined {
  const { options, hints } = input.settings;
  const { format = "auto", wrapping } = options;
  const named = format === "auto" && hints.precision ? "influx" : format;
  const chosen = FRAMINGS.filter(({ name }) => name === named);
  const framings = chosen.length > 0 ? chosen : FRAMINGS;
  const innermost: Opener = (inner) => frame(inner, framings, chosen.length > 0);
  return wrapping ? openLayers(input, wrapping, innermost) : detect(input, framings);
}

/** Unless the option `format` names the binary format, the payload may also be an envelope with a frame in it. */
function openWithBinary(input: Input, binary: BinaryFormat, received: Micros): Layer | undefined {
  const { options, hints } = input.settings;
  const { format = "auto", wrapping } = options;
  const frameInfo = { port: hints.port, time: received };
  const openFrames = (): Layer | undefined =>
    wrapping || binary.name === "script"
      ? openLayers(input, wrapping ?? [], (inner) => framedLayer(inner, binary.split(inner, frameInfo)))
      : openBinary(input, binary, frameInfo, format === binary.name);
  if (format === binary.name) return openFrames();

  const envelope = openFraming(input);
  if (format !== "auto" || hints.precision || input.bytes.length === 0) return envelope;
  if (envelope?.convincing && (envelope.records > 0 || envelope.framed)) return envelope;
  // A script accepts any bytes, so it is not run on a guess. The problem suggests the option `format` instead.
  if (binary.name === "script") return envelope ?? adviseScript(input, binary);
  const frames = openFrames();
  // Bare bytes may have a short signature by chance. Any other wrapping is real, and its damage is the thing to report.
  const isWrapped = envelope?.convincing && envelope.name !== "zlib" && envelope.name !== "length-prefix";
  return envelope && (!frames?.records || (isWrapped && frames.framed)) ? envelope : frames;
}

function adviseScript(input: Input, binary: BinaryFormat): Layer {
  const layer = unreadableLayer(
    input,
    "are in no envelope. If they are for the script, set the option format to script",
  );
  const wrapping = guessWrapping(input, binary);
  const fix = { format: "script", ...(wrapping && { wrapping: [wrapping.name] }) };
  return { ...layer, problems: layer.problems.map((problem) => ({ ...problem, fix })) };
}
