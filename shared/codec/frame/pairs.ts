// Where one `name=value` ends and the next begins. Ingest reads a URL by the same rules by which forms are read.

/** A comma or semicolon before a name and its equals sign. In `temp=19,5,hum=48` that is only the second comma. */
const BEFORE_PAIR = /[,;] ?(?=[\p{L}_][\p{L}\p{N}_.%/()[\]-]{0,63}=(?!=))/u;

/** A station that is given a URL with a query adds its own after a second `?`. */
const SECOND_MARK = /\?(?=[\w.%[\]-]{1,64}=|$)/;

/** A value that is itself a URL or a path keeps its question mark. */
const HOLDS_URL = /^[^=?]*=(?:[a-z]{2,10}(?::|%3A))?(?:\/|%2F)/i;

const MOST_PAIRS = 5_000_001;

/** The pairs of a line, each as it stands there. `&` separates them, or else commas or semicolons. */
export function pairsIn(line: string, fromUrl: boolean): string[] {
  const fields = line.replace(/^\?/, "").split("&", MOST_PAIRS);
  const atMarks = (field: string): string[] => (HOLDS_URL.test(field) ? [field] : field.split(SECOND_MARK, MOST_PAIRS));
  const pairs = (fromUrl ? fields.flatMap(atMarks) : fields).filter(Boolean);
  // What follows `?device=loft&` or `?device=loft?` was written by the device, in its own style.
  const own = fromUrl ? pairs.filter((pair) => !/^(?:device|fport|strict|time)=[^,;]*$/i.test(pair)) : pairs;
  return own.length === 1 ? pairs.flatMap(splitAtPunctuation).filter(Boolean) : pairs;
}

function splitAtPunctuation(text: string): string[] {
  // JSON in a field has commas of its own.
  const pairs = /^[^=]*=[[{"]/.test(text) || HOLDS_URL.test(text) ? [text] : text.split(BEFORE_PAIR, MOST_PAIRS);
  return pairs.length > 1 ? pairs.map((pair) => pair.replace(/[,;]\s?$/, "")) : pairs;
}

export function splitPair(pair: string): [name: string, value: string] {
  const at = pair.indexOf("=");
  return at < 0 ? [pair, ""] : [pair.slice(0, at), pair.slice(at + 1)];
}
