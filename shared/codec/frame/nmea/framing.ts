import { type Framing, loadedOnDemand } from "../framing.ts";

const reader = loadedOnDemand(() => import("./sentences.ts"));

export function looksLikeNmea(text: string): boolean {
  const lines = text
    .slice(0, 2048)
    .split(/[\r\n]+/)
    .filter(Boolean);
  const sentences = lines.filter((line) => /^\$(?:P[A-Z0-9]{2,8}|[A-Z]{5}),/.test(line));
  return 2 * sentences.length >= lines.length && sentences.some((line) => /^\$G|\*[\da-f]{2}\s*$/i.test(line));
}

export const nmea: Framing = {
  name: "nmea",
  split(input, chosen) {
    const { string } = input.text;
    const isNmea = chosen || (/\$[A-Z]/.test(string.slice(0, 256)) && looksLikeNmea(string));
    return isNmea ? reader().splitNmea(input) : undefined;
  },
};
