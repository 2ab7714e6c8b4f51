// Reads the sheets of an Office Open XML workbook (ECMA-376). This file is only loaded when one arrives.
import type { Problem } from "../../../model/problem.ts";
import { quote } from "../../../text/strings.ts";
import { readXml, type XmlEvents } from "../../frame/xml/events.ts";
import type { Input } from "../../input.ts";
import type { BudgetMeter } from "../../limits.ts";
import type { Piece, Unwrapped } from "../wrapping.ts";
import { type NumberStyle, styleOf } from "./cell-text.ts";
import { SheetReader, type WorkbookTables } from "./sheet.ts";
import { DamagedWorkbook, ZipArchive } from "./zip.ts";

type Attributes = Readonly<Record<string, string>>;

const ignore = (): void => {};

class Workbook {
  readonly #zip: ZipArchive;
  readonly #budget: BudgetMeter;

  constructor({ bytes, room, settings }: Input) {
    this.#zip = new ZipArchive(bytes, room);
    this.#budget = settings.budget;
  }

  /** Parses one of the workbook's files. Returns false if it is not there. */
  parse(path: string | undefined, events: XmlEvents): boolean {
    const text = path === undefined ? undefined : this.#zip.text(path);
    const fault = text === undefined ? undefined : readXml(text, 0, events);
    if (fault) throw new DamagedWorkbook("corrupt", `${path} is not valid XML (${fault.reason})`);
    return text !== undefined;
  }

  /** The attributes of a small file's elements, each with the name of its element and of that one's parent. */
  elementsOf(path: string | undefined): { name: string; parent: string | undefined; attributes: Attributes }[] {
    const elements: ReturnType<Workbook["elementsOf"]> = [];
    const parents: string[] = [];
    const open = (name: string, attributes: Attributes): void => {
      if (/^(?:Relationship|sheet|workbookPr|numFmt|xf)$/.test(name)) {
        this.#budget.spend("containers", 4);
        elements.push({ name, parent: parents.at(-1), attributes });
      }
      parents.push(name);
    };
    this.parse(path, { open, text: ignore, close: () => parents.pop() });
    return elements;
  }

  sharedStrings(path: string | undefined): string[] {
    const strings: string[] = [];
    const parents: string[] = [];
    this.parse(path, {
      open: (name) => {
        if (name === "si") {
          this.#budget.spend("fields", 1);
          strings.push("");
        }
        parents.push(name);
      },
      text(text) {
        // A text may have its pronunciation after it, in `rPh`.
        if (parents.at(-1) === "t" && parents.at(-2) !== "rPh" && strings.length > 0)
          strings[strings.length - 1] += text;
      },
      close: () => parents.pop(),
    });
    return strings;
  }

  styles(path: string | undefined): NumberStyle[] {
    const elements = this.elementsOf(path);
    const within = (parent: string): Attributes[] =>
      elements.flatMap((one) => (one.parent === parent ? [one.attributes] : []));
    const codes = new Map(within("numFmts").map(({ numFmtId, formatCode }) => [numFmtId, formatCode]));
    return within("cellXfs").map(({ numFmtId }) => styleOf(Number(numFmtId), codes.get(numFmtId)));
  }
}

function* sheetsOf(input: Input, problems: Problem[]): Iterable<Piece> {
  const workbook = new Workbook(input);
  const parts = workbook
    .elementsOf("xl/_rels/workbook.xml.rels")
    .map(({ attributes: { Id, Type = "", Target = "" } }) => ({
      id: Id,
      type: Type.slice(Type.lastIndexOf("/") + 1),
      path: Target.startsWith("/") ? Target.slice(1) : `xl/${Target}`,
    }));
  const partsById = new Map(parts.map((part) => [part.id, part]));
  const pathOf = (wanted: string): string | undefined => parts.find(({ type }) => type === wanted)?.path;
  const contents = workbook.elementsOf("xl/workbook.xml");
  const sheets = contents.filter(({ name }) => name === "sheet");
  if (sheets.length === 0) throw new DamagedWorkbook("corrupt", "it lists no sheet");
  const is1904 = contents.some(({ attributes }) => /^(?:1|true)$/.test(attributes.date1904 ?? ""));
  const tables: WorkbookTables = {
    strings: workbook.sharedStrings(pathOf("sharedStrings")),
    styles: workbook.styles(pathOf("styles")),
    dayZero: is1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30),
  };

  for (const { attributes } of sheets) {
    const { name = "" } = attributes;
    const part = partsById.get(Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1]);
    if (part && part.type !== "worksheet") continue;
    input.settings.budget.spend("pieces", PIECES_PER_SHEET);
    const reader = new SheetReader(tables, input.settings.budget, input.room);
    try {
      if (!workbook.parse(part?.path, reader)) throw new DamagedWorkbook("corrupt", "its file is missing");
    } catch (error) {
      problems.push(problemOf(error, `The sheet ${quote(name)}`));
      continue;
    }
    if (reader.uncalculated !== undefined) {
      const message = `The formula in ${reader.uncalculated.slice(0, 12)} of ${quote(name)} has no stored value. Open the workbook in a spreadsheet program, and save it.`;
      problems.push({ code: "unused_data", message });
    }
    const csv = reader.toCsv();
    if (csv !== "") yield { bytes: Buffer.from(csv), sheet: name };
  }
}

/** This allows a thousand sheets. */
const PIECES_PER_SHEET = 100;

function problemOf(error: unknown, subject: string): Problem {
  if (!(error instanceof DamagedWorkbook)) throw error;
  return { code: error.code, message: `${subject} is damaged: ${error.message}.` };
}

export function readWorkbook(input: Input): Unwrapped {
  const problems: Problem[] = [];
  function* pieces(): Iterable<Piece> {
    try {
      yield* sheetsOf(input, problems);
    } catch (error) {
      problems.push(problemOf(error, "The workbook"));
    }
  }
  return { pieces: pieces(), problems };
}
