import type { Problem } from "../model/problem.ts";
import { quote } from "../text/strings.ts";
import { isFields } from "./frame/field.ts";
import type { Framed, Framing } from "./frame/framing.ts";
import { FRAMINGS } from "./frame/framings.ts";
import { Input } from "./input.ts";
import { isLoss } from "./report.ts";
import { describeUnrecognized } from "./unrecognized.ts";
import type { Wrapping } from "./unwrap/wrapping.ts";
import { WRAPPINGS } from "./unwrap/wrappings.ts";

/** One opened layer of a payload: a wrapping with the layers inside it, or a framing with its records. */
export interface Layer {
  readonly name: string;
  readonly input: Uint8Array;
  readonly problems: readonly Problem[];
  readonly inner?: { readonly bytes: number; readonly layers: readonly Layer[] };
  readonly framed?: Framed;
  /** The number of records in this layer and all layers inside it. */
  readonly records: number;
  /** Something in this layer or inside it could not be read. */
  readonly lossy: boolean;
  /** It has a record, a signature or a named field, which unrelated text would not have by chance. */
  readonly convincing: boolean;
}

/** Opens bytes, or returns undefined if it does not recognize them. */
export type Opener = (input: Input) => Layer | undefined;

/**
 * Detects what the bytes are. Signatures decide first. Wrappings without a signature are tried out, and only count if
 * something recognizable is inside. That keeps noise from turning into readings.
 */
export function detect(input: Input, framings: readonly Framing[] = FRAMINGS): Layer | undefined {
  const inside: Opener = (inner) => detect(inner, framings);
  const frameAs = (loose: boolean): Layer | undefined =>
    frame(
      input,
      framings.filter((framing) => Boolean(framing.loose) === loose),
      framings !== FRAMINGS,
    );

  const signed = WRAPPINGS.find((wrapping) => wrapping.hasSignature?.(input));
  const sure = (signed && unwrap(input, signed, inside, true)) ?? frameAs(false);
  if (sure) return sure;

  const guessed = openBest(WRAPPINGS, (wrapping) => unwrap(input, wrapping, inside, false));
  return guessed?.records ? guessed : (frameAs(true) ?? guessed);
}

/**
 * Returns the first wrapping that loses nothing. Otherwise returns the first that opens at all, unless a later one
 * gives far more records.
 */
function openBest(wrappings: readonly Wrapping[], open: (wrapping: Wrapping) => Layer | undefined): Layer | undefined {
  let best: Layer | undefined;
  for (const wrapping of wrappings) {
    const layer = open(wrapping);
    if (layer && !layer.lossy) return layer;
    if (layer && (!best || layer.records > 1.5 * best.records)) best = layer;
  }
  return best;
}

/** Opens exactly the named layers, outermost first, and passes their content to `innermost`. */
export function openLayers(input: Input, names: readonly string[], innermost: Opener): Layer | undefined {
  const [name, ...rest] = names;
  if (name === undefined) return innermost(input);
  const named = WRAPPINGS.filter((candidate) => candidate.name === name);
  const layer = openBest(named, (wrapping) =>
    unwrap(input, wrapping, (inner) => openLayers(inner, rest, innermost), true),
  );
  return layer ?? unreadableLayer(input, `are not ${name}, which the option wrapping names`);
}

export function frame(input: Input, framings: readonly Framing[], chosen: boolean): Layer | undefined {
  for (const framing of framings) {
    const framed = framing.split(input, chosen);
    if (framed) return framedLayer(input, framed);
  }
  return undefined;
}

export function framedLayer({ bytes }: Input, framed: Framed): Layer {
  const { name, problems, records } = framed;
  const convincing = records.some(isFields) || /^[\s[]*\{\s*["'][^"']+["']\s*:/.test(framed.json ?? "");
  return { name, input: bytes, problems, framed, records: records.length, lossy: problems.some(isLoss), convincing };
}

/**
 * The layer for bytes that nothing recognized. It has no problem if they are blank, or only the remainder of a
 * truncation that is already reported.
 */
export function unreadableLayer(input: Input, why?: string): Layer {
  const { bytes } = input;
  if (input.cut || (input.trimmed === "" && bytes[0] !== 0)) {
    return {
      name: input.cut ? "unknown" : "empty",
      input: bytes,
      problems: [],
      records: 0,
      lossy: input.cut,
      convincing: false,
    };
  }
  if (input.sheet !== undefined) {
    const message = `The sheet ${quote(input.sheet)} holds no table with a header, and is left out. If it has readings, set the option columns.`;
    return {
      name: "unknown",
      input: bytes,
      problems: [{ code: "unrecognized", message }],
      records: 0,
      lossy: true,
      convincing: false,
    };
  }
  const problems: Problem[] = [{ code: "unrecognized", message: describeUnrecognized(input, why), offset: 0 }];
  return { name: "unknown", input: bytes, problems, records: 0, lossy: true, convincing: false };
}

/**
 * A guessed wrapping is given up if this many of its first pieces are unreadable. So one torn first line does not hide
 * the rest.
 */
const PIECES_TRIED = 3;

function unwrap(input: Input, wrapping: Wrapping, open: Opener, sure: boolean): Layer | undefined {
  const unwrapped = wrapping.unwrap(input);
  if (!unwrapped) return undefined;
  const { pieces, problems = [] } = unwrapped;
  const layers: Layer[] = [];
  let known = sure;
  let bytes = 0;
  let records = 0;
  let lossy = false;

  for (const piece of pieces) {
    const cut = Boolean(piece.cut) || (input.cut && Array.isArray(pieces) && piece === pieces.at(-1));
    const inner = new Input(piece.bytes, input.settings, input.depth + 1, cut, piece.sheet);
    input.settings.budget.spendBytes(input.depth, piece.bytes.length);
    bytes += piece.bytes.length;
    const opened = piece.bytes.length > 0 && !piece.stray ? open(inner) : undefined;
    known ||= opened !== undefined;
    if (!known && layers.length + 1 >= PIECES_TRIED) break;
    const layer = opened ?? unreadableLayer(inner);
    layers.push(layer);
    records += layer.records;
    lossy ||= layer.lossy;
  }
  lossy ||= problems.some(isLoss);
  const convincing = sure || layers.some((layer) => layer.convincing);
  if (known)
    return { name: wrapping.name, input: input.bytes, problems, inner: { bytes, layers }, records, lossy, convincing };
  input.settings.budget.refundBytes(input.depth, bytes);
  return undefined;
}

/** All framings in a layer, at any depth. */
export const framingsIn = ({ framed, inner }: Layer): Framed[] =>
  framed ? [framed] : (inner?.layers.flatMap(framingsIn) ?? []);

/**
 * Drops a layer's records. V8 soon allocates layers in its old generation, where even a dead layer would keep its
 * records alive for a long time.
 */
export function releaseRecords(layer: Layer): void {
  for (const { records } of framingsIn(layer)) records.length = 0;
}
