// The option `topics` has patterns such as `tele/{device}/SENSOR`, which say what each level of a topic means.
import type { Hints } from "../model/payload.ts";
import type { Problem } from "../model/problem.ts";
import { quote } from "../text/strings.ts";
import { LIMITS } from "./limits.ts";

/** What a topic says about its payload. */
export interface TopicMatch {
  readonly device?: string | undefined;
  readonly metric?: string | undefined;
  /** Its pattern starts with `!`, which marks a topic that has no readings. */
  readonly isIgnored?: boolean;
}

const NAMED = /^\{(device|metric)(#?)\}$/;

/** Whether a level of a pattern can match several levels of a topic. */
const spans = (level: string): boolean => level === "#" || Boolean(NAMED.exec(level)?.[2]);

const levelsOf = (pattern: string): string[] => pattern.replace(/^!/, "").split("/");

/** Explains why a pattern is invalid, or returns undefined if it is valid. */
export function faultOfPattern(pattern: string): string | undefined {
  const levels = levelsOf(pattern);
  const odd = levels.find((level) => /[{}+#]/.test(level) && !NAMED.test(level) && level !== "+" && level !== "#");
  if (odd) return `has the level ${quote(odd)}. Use {device}, {metric}, {device#}, {metric#}, + or # as a whole level`;
  return levels.filter(spans).length > 1
    ? "has more than one level with #, so a topic could fit it in several ways"
    : undefined;
}

export const patternNamesDevice = (pattern: string): boolean =>
  levelsOf(pattern).some((level) => level.startsWith("{device"));

function match(pattern: string, topic: readonly string[]): TopicMatch | undefined {
  const levels = levelsOf(pattern);
  const surplus = topic.length - levels.length;
  // As in MQTT, a plain # also matches no level at all.
  if (levels.some(spans) ? surplus < (levels.includes("#") ? -1 : 0) : surplus !== 0) return undefined;
  const names = { device: [] as string[], metric: [] as string[] };
  let at = 0;
  for (const level of levels) {
    const taken = topic.slice(at, at + 1 + (spans(level) ? surplus : 0));
    at += taken.length;
    const name = NAMED.exec(level)?.[1] as keyof typeof names | undefined;
    if (name ? taken.includes("") : level !== "+" && level !== "#" && level !== taken[0]) return undefined;
    if (name) names[name].push(...taken);
  }
  const device = names.device.join("/") || undefined;
  const metric = names.metric.join(".") || undefined;
  return { device, metric, isIgnored: pattern.startsWith("!") };
}

/**
 * Matches a payload's topic against the patterns, and uses the first that fits. Without a topic or without patterns,
 * the result is empty.
 */
export function matchTopic(
  { topic, device = "", boundTo = "" }: Hints,
  patterns: readonly string[] = [],
): TopicMatch | Problem {
  if (topic === undefined || patterns.length === 0) return {};
  if (Buffer.byteLength(topic + device + boundTo) > LIMITS.nameBytes)
    return {
      code: "too_large",
      message: `The topic ${quote(topic)}, with any device that the URL or the token names, has over ${LIMITS.nameBytes} bytes.`,
    };
  const levels = topic.split("/");
  for (const pattern of patterns) {
    const matched = match(pattern, levels);
    if (matched) return matched;
  }
  const message = `The topic ${JSON.stringify(topic)} fits no pattern of the option topics. Add one, with ! in front if it holds no readings.`;
  return { code: "unknown_topic", message };
}
