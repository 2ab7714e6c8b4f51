// Reads XML as a stream of events. This file is only loaded when XML or a workbook arrives.

import { SaxesParser } from "saxes";
import { formatCount, shorten } from "../../../text/strings.ts";
import { LIMITS, LimitExceeded, tooLarge, unwrapsTooLarge } from "../../limits.ts";

/** Names come without their namespace's prefix. */
export interface XmlEvents {
  open(name: string, attributes: Readonly<Record<string, string>>, index: number): void;
  text(text: string): void;
  close(name: string): void;
}

export interface XmlFault {
  /** Where in the text reading stopped. */
  readonly index: number;
  readonly reason: string;
  readonly isAtEnd: boolean;
}

/** The most attributes of one element, and the most children with different names. Each takes far more memory than in JSON. */
const MAX_FIELDS_OF_ELEMENT = 65_536;

export function checkWidth(fields: number): void {
  if (fields > MAX_FIELDS_OF_ELEMENT)
    throw tooLarge(`${formatCount(MAX_FIELDS_OF_ELEMENT, "field")} in one XML element`);
}

class Malformed extends Error {}

export const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

const blank = (text: string): string => " ".repeat(text.length);

/**
 * Takes the document type out of the text, and returns the entities that it gives as plain text. An entity that refers to a
 * file, a URL or another entity stays undefined, and using it is a fault.
 */
function takeEntities(text: string): { rest: string; entities: [name: string, value: string][] } {
  const start = text.slice(0, 4096).indexOf("<!DOCTYPE");
  const doctype =
    start < 0 ? undefined : /^<!DOCTYPE[^[>]*(?:\[[\s\S]*?\]\s{0,64})?>/.exec(text.slice(start, start + 65_536))?.[0];
  if (doctype === undefined) return { rest: text, entities: [] };
  const declared = doctype.matchAll(/<!ENTITY\s+([\w.-]+)\s+(?:"([^"&<%]*)"|'([^'&<%]*)')\s*>/g);
  return {
    rest: text.slice(0, start) + blank(doctype) + text.slice(start + doctype.length),
    entities: [...declared].map(([, name = "", double, single]) => [name, double ?? single ?? ""]),
  };
}

/**
 * Reads one document or several in a row, up to the first fault, and returns that. Entities may add `room` characters.
 */
export function readXml(text: string, room: number, events: XmlEvents): XmlFault | undefined {
  const { rest, entities } = takeEntities(text);
  const parser = new SaxesParser({ fragment: true, position: false, xmlns: false });
  let left = room;
  for (const [name, value] of entities.filter(([one]) => !(one in parser.ENTITIES))) {
    const get = (): string => {
      left -= value.length;
      if (left < 0) throw unwrapsTooLarge();
      return value;
    };
    if (!Object.hasOwn(parser.ENTITIES, name)) Object.defineProperty(parser.ENTITIES, name, { get });
  }
  let depth = 0;
  parser.on("error", (error) => {
    throw new Malformed(error.message);
  });
  let attributeCount = 0;
  parser.on("attribute", () => checkWidth(++attributeCount));
  parser.on("opentag", ({ name, attributes }) => {
    attributeCount = 0;
    if (++depth > LIMITS.nesting)
      throw new LimitExceeded("too_deep", `The XML is nested more than ${LIMITS.nesting} deep.`);
    events.open(localName(name), attributes, parser.position);
  });
  parser.on("text", events.text);
  parser.on("cdata", events.text);
  parser.on("closetag", ({ name, isSelfClosing }) => {
    // For a wrong closing tag, the parser closes the open element first, and only then reports the fault.
    const end = isSelfClosing ? 0 : rest.lastIndexOf("</", parser.position - 2);
    if (!isSelfClosing && rest.slice(end + 2, parser.position - 1).trim() !== name)
      throw new Malformed(`the element ${name} is not closed`);
    depth--;
    events.close(localName(name));
  });

  let isAtEnd = false;
  try {
    parser.write(rest.replace(/<\?xml\s[^<>]{0,200}\?>/g, blank));
    isAtEnd = true;
    parser.close();
    return undefined;
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    // The parser takes all after a bare ampersand for the name of an entity, and so runs to the end.
    const ampersand = isAtEnd && text.endsWith(">") ? text.search(/&(?![#\w.-]{1,64};)/) : -1;
    if (ampersand >= 0) return { index: ampersand, reason: "an & that is not written as &amp;", isAtEnd: false };
    return {
      index: isAtEnd ? text.length : parser.position,
      reason: shorten(error.message.replace(/\.$/, ""), 80),
      isAtEnd,
    };
  }
}
