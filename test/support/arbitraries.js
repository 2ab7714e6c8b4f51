import { deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from "node:zlib";
import * as fc from "fast-check";
import { TS } from "./codec.js";

const value = fc.oneof(
  fc.double({ noNaN: true, min: -9e15, max: 9e15 }).map((number) => number + 0),
  fc.integer(),
  fc.boolean(),
  fc.string({ unit: "grapheme" }).map((text) => `t${text}`),
);

/** Flat records with times that differ, and names that mean nothing special. */
export const records = fc
  .array(
    fc.dictionary(fc.stringMatching(/^m[0-9xyzé]{1,4}$/), value, { minKeys: 1, maxKeys: 4, noNullPrototype: true }),
    {
      minLength: 1,
      maxLength: 6,
    },
  )
  .map((list) => list.map((fields, index) => ({ ts: TS + index, ...fields })));

export const readingsIn = (list) =>
  list.flatMap(({ ts, ...fields }) => Object.entries(fields).map(([metric, value]) => [ts * 1e6, metric, value]));

export const triples = ({ readings }) => readings.map(({ time, metric, value }) => [time, metric, value]);

export function prefixed(text, width, order) {
  const prefix = Buffer.alloc(width);
  prefix[`writeUInt${order}`](Buffer.byteLength(text), 0, width);
  return Buffer.concat([prefix, Buffer.from(text)]);
}

export const FRAMINGS = {
  array: (list) => JSON.stringify(list),
  pretty: (list) => JSON.stringify(list, null, 2),
  lines: (list) => list.map((record) => `${JSON.stringify(record)}\n`).join(""),
  padded: (list) => list.map((record) => `${JSON.stringify(record)}\0\0`).join(""),
  counted: (list) =>
    list
      .map((record) => JSON.stringify(record))
      .map((text) => `${Buffer.byteLength(text)}#${text}`)
      .join(""),
  prefixed: (list) => Buffer.concat(list.map((record) => prefixed(JSON.stringify(record), 2, "BE"))),
  utf16: (list) => Buffer.from(`\ufeff${JSON.stringify(list)}`, "utf16le"),
  together: (list) => list.map((record) => JSON.stringify(record)).join(""),
};

const WRAPPINGS = {
  gzip: (bytes) => gzipSync(bytes),
  base64: (bytes) => bytes.toString("base64"),
  base64url: (bytes) => bytes.toString("base64url"),
  base64Lines: (bytes) => bytes.toString("base64").replace(/.{64}/g, "$&\r\n"),
  zlib: (bytes) => deflateSync(bytes),
  deflate: (bytes) => deflateRawSync(bytes),
  zstd: (bytes) => zstdCompressSync(bytes),
  hex: (bytes) => bytes.toString("hex"),
  hexList: (bytes) =>
    [...bytes]
      .map((byte) => `0x${byte.toString(16)}`)
      .join(", ")
      .concat("\n"),
  percent: (bytes) => bytes.toString("hex").replace(/../g, "%$&"),
  quoted: (bytes) => JSON.stringify(bytes.toString("base64")),
  form: (bytes) => `payload=${encodeURIComponent(bytes.toString("base64"))}&`,
  envelope: (bytes) => JSON.stringify({ data: bytes.toString("base64") }),
};

/** A framing and a stack of wrappings, by name, so that a failure is easy to read. */
export const recipes = fc.record({
  framing: fc.constantFrom(...Object.keys(FRAMINGS)),
  wrappings: fc.array(fc.constantFrom(...Object.keys(WRAPPINGS)), { maxLength: 4 }),
});

export const cook = (list, { framing, wrappings }) =>
  wrappings.reduce((bytes, name) => Buffer.from(WRAPPINGS[name](bytes)), Buffer.from(FRAMINGS[framing](list)));

/** Bytes with a few of them changed, dropped, doubled or put in. */
export const mutations = fc.array(
  fc.record({
    at: fc.nat(),
    drop: fc.nat(3),
    insert: fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.constantFrom(...'{}[]",:\n\0')),
  }),
  { minLength: 1, maxLength: 4 },
);

export const mutate = (bytes, edits) =>
  edits.reduce((result, { at, drop, insert }) => {
    const place = at % (result.length + 1);
    return Buffer.concat([result.subarray(0, place), Buffer.from(insert), result.subarray(place + drop)]);
  }, bytes);
