import { LIMITS } from "../limits.ts";

/** A longer device name is rejected before it is trimmed, because the trimming would be repeated for each record. */
export const LONGEST_PADDED_NAME = 16 * LIMITS.nameBytes;

/** A field's metric, if the topic names one. With the topic's `temp`, `value` becomes `temp` and `max` `temp.max`. */
export const nameUnder = (topicMetric: string, name: string): string =>
  name === topicMetric ? name : topicMetric + `.${name}`.replace(/^\.value(?=\.|$)/, "");

/**
 * Normalizes a text to what a query would return: UTF-8 has no lone surrogates, and decoders drop a leading byte order
 * mark.
 */
export const normalizeText = (text: string): string =>
  (text.charCodeAt(0) === 0xfeff ? text.replace(/^\ufeff+/, "") : text).toWellFormed();

/** Whether a text has more than so many bytes in UTF-8. Most texts are decided by their length alone. */
export const exceeds = (text: string, bytes: number): boolean =>
  text.length > bytes || (text.length * 3 > bytes && Buffer.byteLength(text) > bytes);
