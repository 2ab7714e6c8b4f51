import type { Heading } from "./meaning.ts";
import type { Specimen } from "./specimen.ts";

/** The fields that may name a record's device, those that win first. */
export function deviceFieldsOf(specimen: Specimen): Heading[] {
  const { licence, givens } = specimen;
  if (licence.device === "none") return [];
  if (givens.options.deviceFields) return [specimen.headingOf(givens.vocabulary.device) ?? []].flat();
  const isAllowed = (word: string): boolean =>
    licence.device === "sure" ? word.startsWith("dev") : licence.device === "any" || word !== "id";
  return specimen.placesOf(givens.vocabulary.device.filter(isAllowed)).map((place) => specimen.headingAt(place));
}
