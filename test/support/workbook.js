import { crc32, deflateRawSync } from "node:zlib";

/** A zip archive of these texts. */
export function zipOf(files, { method = 8 } = {}) {
  const parts = [];
  const directory = [];
  let offset = 0;
  for (const [path, text] of Object.entries(files)) {
    const [name, content] = [Buffer.from(path), Buffer.from(text)];
    const packed = method === 8 ? deflateRawSync(content) : content;
    const common = Buffer.alloc(26);
    common.writeUInt16LE(20, 0);
    common.writeUInt16LE(method, 4);
    for (const [at, value] of [crc32(content), packed.length, content.length, name.length].entries())
      common.writeUInt32LE(value, 10 + 4 * at);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    directory.push(Buffer.from("PK\x01\x02\x14\0"), common, place, name);
    parts.push(Buffer.from("PK\x03\x04"), common, name, packed);
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.alloc(18);
  end.writeUInt16LE(directory.length / 4, 4);
  end.writeUInt16LE(directory.length / 4, 6);
  end.writeUInt32LE(Buffer.concat(directory).length, 8);
  end.writeUInt32LE(offset, 12);
  return Buffer.concat([...parts, ...directory, Buffer.from("PK\x05\x06"), end]);
}

/** The number of a day in a workbook. */
export const dayNumber = (iso) => Date.parse(iso) / 86_400_000 + 25_569;

/** The styles are numbered from 1 in this order. */
const FORMATS = [22, 14, 21, "dd\\.mm\\.yyyy\\ hh:mm", '0.0\\ "days"', "[Red]0.00 m", "[h]:mm"];

/** A cell is a text, a number, `[number, style]`, or its XML. */
function cellOf(cell, reference) {
  if (cell === null) return "";
  if (Array.isArray(cell)) return `<c r="${reference}" s="${cell[1]}"><v>${cell[0]}</v></c>`;
  if (typeof cell === "number") return `<c r="${reference}"><v>${cell}</v></c>`;
  return cell.startsWith("<c") ? cell : `<c r="${reference}" t="inlineStr"><is><t>${cell}</t></is></c>`;
}

const sheetOf = (rows) =>
  `<worksheet><sheetData>${rows
    .map(
      (row, at) =>
        `<row>${row.map((cell, column) => cellOf(cell, String.fromCharCode(65 + column) + (at + 1))).join("")}</row>`,
    )
    .join("")}</sheetData></worksheet>`;

/** The files of a workbook with these sheets, each a list of rows. */
export function workbookFiles(sheets, { strings = [], properties = "" } = {}) {
  const names = Object.keys(sheets);
  const relation = (id, type, target) => `<Relationship Id="${id}" Type="x/${type}" Target="${target}"/>`;
  const custom = FORMATS.map((code, at) =>
    code.length ? `<numFmt numFmtId="${170 + at}" formatCode='${code}'/>` : "",
  );
  const styles = [0, ...FORMATS.map((code, at) => (code.length ? 170 + at : code))].map(
    (id) => `<xf numFmtId="${id}"/>`,
  );
  return {
    "xl/workbook.xml": `<workbook><workbookPr ${properties}/><sheets>${names.map((name, at) => `<sheet name="${name}" r:id="s${at}"/>`).join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${relation("a", "styles", "styles.xml")}${relation("b", "sharedStrings", "/xl/strings.xml")}${names.map((_, at) => relation(`s${at}`, "worksheet", `${at}.xml`)).join("")}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts>${custom.join("")}</numFmts><cellStyleXfs><xf numFmtId="22"/></cellStyleXfs><cellXfs>${styles.join("")}</cellXfs></styleSheet>`,
    "xl/strings.xml": `<sst>${strings.map((text) => `<si>${text}</si>`).join("")}</sst>`,
    ...Object.fromEntries(names.map((name, at) => [`xl/${at}.xml`, sheetOf(sheets[name])])),
  };
}

export const workbookOf = (sheets, options) => zipOf(workbookFiles(sheets, options));
