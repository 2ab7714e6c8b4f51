import { bufferOf, startsWith } from "../../bytes.ts";
import { loadedOnDemand } from "../../frame/framing.ts";
import type { Input } from "../../input.ts";
import type { Wrapping } from "../wrapping.ts";

const reader = loadedOnDemand(() => import("./workbook.ts"));

const isWorkbook = ({ bytes }: Input): boolean =>
  startsWith(bytes, [0x50, 0x4b, 0x03, 0x04]) && bufferOf(bytes).includes("workbook.xml");

/** An Excel workbook. Each sheet is passed on as CSV, so that the same rules find its header. */
export const xlsx: Wrapping = {
  name: "xlsx",
  hasSignature: isWorkbook,
  unwrap: (input) => (isWorkbook(input) ? reader().readWorkbook(input) : undefined),
};
