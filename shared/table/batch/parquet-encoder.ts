// Encodes a batch as a Parquet file. A general Parquet writer takes an array of values for each column and would look up
// every text again. Our columns are already dictionary-encoded, so we write the pages ourselves.
import zlib from "node:zlib";
import type { ColumnChunk, CompressionCodec, Encoding, PageHeader, RowGroup, SchemaElement } from "hyparquet";
import { ByteWriter } from "hyparquet-writer";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import { MAGIC, MAX_STATISTIC_BYTES } from "../../engine/row-groups.ts";
import type { ColumnTypes, SqlType } from "../schema.ts";
import { encodeColumn, ROW_GROUP_SIZE } from "./column-encoder.ts";
import type { ColumnSet, ColumnVector } from "./columns.ts";

/** A file for the table is made small. One for the local cache is only read once or twice, and is made quickly. */
export type Purpose = "table" | "cache";

export const ZSTD_LEVEL = 6;

const PARQUET_TYPES = {
  VARCHAR: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  TIMESTAMP: {
    type: "INT64",
    converted_type: "TIMESTAMP_MICROS",
    logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "MICROS" },
  },
  DOUBLE: { type: "DOUBLE" },
  INTEGER: { type: "INT32" },
  BOOLEAN: { type: "BOOLEAN" },
} as const satisfies Record<SqlType, Partial<SchemaElement>>;

interface Compression {
  readonly codec: CompressionCodec;
  compress(page: Uint8Array): Uint8Array;
}

function zstd(page: Uint8Array): Uint8Array {
  const params = { [zlib.constants.ZSTD_c_compressionLevel]: ZSTD_LEVEL };
  return zlib.zstdCompressSync(page, { params, pledgedSrcSize: page.length });
}

const COMPRESSION: Readonly<Record<Purpose, Compression>> = {
  cache: { codec: "UNCOMPRESSED", compress: (page) => page },
  // Node has had zstd since 22.15.
  table:
    typeof zlib.zstdCompressSync === "function"
      ? { codec: "ZSTD", compress: zstd }
      : { codec: "GZIP", compress: (page) => zlib.gzipSync(page) },
};

/** Builds a Parquet file as a list of buffers, which are joined at the end. */
class ParquetFile {
  readonly #purpose: Purpose;
  readonly #pieces: Uint8Array[] = [MAGIC];
  #length = MAGIC.length;

  constructor(purpose: Purpose) {
    this.#purpose = purpose;
  }

  addChunk(name: string, type: SqlType, column: ColumnVector): ColumnChunk {
    const { levels, nulls, values, dictionary, bounds } = encodeColumn(type, column, this.#purpose === "table");
    const start = BigInt(this.#length);
    let uncompressed = 0;
    if (dictionary) {
      const header = { num_values: dictionary.entries, encoding: "PLAIN" } as const;
      uncompressed += this.#addPage({ type: "DICTIONARY_PAGE", dictionary_page_header: header }, dictionary.bytes);
    }
    const dataStart = BigInt(this.#length);
    const encoding: Encoding = dictionary ? "RLE_DICTIONARY" : "PLAIN";
    const levelEncodings = { definition_level_encoding: "RLE", repetition_level_encoding: "RLE" } as const;
    uncompressed += this.#addPage(
      { type: "DATA_PAGE", data_page_header: { num_values: column.rows.length, encoding, ...levelEncodings } },
      Buffer.concat([new Uint8Array(Uint32Array.of(levels.length).buffer), levels, values]),
    );
    return {
      file_offset: 0n,
      meta_data: {
        type: PARQUET_TYPES[type].type,
        encodings: dictionary ? ["PLAIN", "RLE", encoding] : ["PLAIN", "RLE"],
        path_in_schema: [name],
        codec: COMPRESSION[this.#purpose].codec,
        num_values: BigInt(column.rows.length),
        total_uncompressed_size: BigInt(uncompressed),
        total_compressed_size: BigInt(this.#length) - start,
        data_page_offset: dataStart,
        dictionary_page_offset: dictionary && start,
        statistics: { ...bounds, null_count: BigInt(nulls) },
      },
    };
  }

  finish(types: ColumnTypes, rows: number, groups: RowGroup[]): Uint8Array {
    const columns = Object.entries(types).map(
      ([name, type]): SchemaElement => ({ name, repetition_type: "OPTIONAL", ...PARQUET_TYPES[type] }),
    );
    const schema = [{ name: "root", num_children: columns.length }, ...columns];
    const metadata = { version: 1, created_by: "sensorlake", schema, num_rows: BigInt(rows), row_groups: groups };
    const footer = new ByteWriter();
    writeMetadata(footer, { ...metadata, metadata_length: 0 }, MAX_STATISTIC_BYTES);
    return Buffer.concat([...this.#pieces, footer.getBytes(), MAGIC]);
  }

  /** Returns the size that the page would have without compression. */
  #addPage(header: Omit<PageHeader, `${string}_page_size`>, content: Uint8Array): number {
    const writer = new ByteWriter(64);
    const compressed = COMPRESSION[this.#purpose].compress(content);
    const sizes = { uncompressed_page_size: content.length, compressed_page_size: compressed.length };
    writePageHeader(writer, { ...header, ...sizes });
    this.#pieces.push(writer.getBytes(), compressed);
    this.#length += writer.offset + compressed.length;
    return writer.offset + content.length;
  }
}

export function encodeParquet(types: ColumnTypes, columns: ColumnSet, rows: number, purpose: Purpose): Uint8Array {
  const file = new ParquetFile(purpose);
  const groups: RowGroup[] = [];
  for (let start = 0; start < rows; start += ROW_GROUP_SIZE) {
    const end = Math.min(start + ROW_GROUP_SIZE, rows);
    const chunks = Object.entries(types).map(([name, type]) => {
      const column = columns[name] as ColumnVector;
      return file.addChunk(name, type, { ...column, rows: column.rows.subarray(start, end) });
    });
    const size = chunks.reduce((sum, chunk) => sum + (chunk.meta_data?.total_uncompressed_size ?? 0n), 0n);
    groups.push({ columns: chunks, num_rows: BigInt(end - start), total_byte_size: size });
  }
  return file.finish(types, rows, groups);
}
