import type { Closed, Element } from "./elements.ts";

/** KML writes the longitude first. A point has commas between its numbers, and a track spaces. */
const POSITION = /^(-?[\d.]{1,30})[ ,](-?[\d.]{1,30})(?:[ ,](-?[\d.]{1,30}))?$/;

/** The value of an element that KML writes in a way of its own: a position, or a time that is wrapped in `when`. */
export function closeKmlElement({ name, text, children }: Element): Closed | undefined {
  if (name === "TimeStamp") return children.get("when")?.[0];
  const position = name === "coord" || name === "coordinates" ? POSITION.exec(text.trim()) : null;
  if (!position) return undefined;
  const [, lon = null, lat = null, ele = null] = position;
  return { field: { lat, lon, ele }, kind: "plain", hasData: true };
}
