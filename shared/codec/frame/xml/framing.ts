import { type Framing, loadedOnDemand } from "../framing.ts";

const reader = loadedOnDemand(() => import("./document.ts"));

const OPENING = /^\s{0,256}<(?:\?xml\s|!--|!DOCTYPE\s|[\p{L}_][\p{L}\w:.-]{0,100}(?:\s|\/?>))/u;
const WEB_PAGE = /<(?:!doctype html|html[\s>]|body[\s>]|h1>|br ?\/?>)/i;

export const xml: Framing = {
  name: "xml",
  split(input, chosen) {
    const { string } = input.text;
    return OPENING.test(string) && !WEB_PAGE.test(string.slice(0, 256)) ? reader().splitXml(input, chosen) : undefined;
  },
};
