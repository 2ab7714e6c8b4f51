import { type ColumnSource, parquetWriteBuffer } from "hyparquet-writer";
import type { TableFile } from "../engine/file.ts";
import { compareText } from "../model/text.ts";
import type { Micros } from "../model/time.ts";
import type { ColumnType, Schema } from "./schema.ts";

type Cell = string | number | boolean | null;

/** Some rows as an unsorted Parquet file in memory. */
export interface Chunk extends Pick<TableFile, "rows" | "owners" | "times"> {
  readonly content: Uint8Array;
}

/** Rows are encoded once there are this many, so that they die young and the heap stays small. */
const CHUNK_ROWS = 65_536;

const PARQUET_TYPES = {
  VARCHAR: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  TIMESTAMP: { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "MICROS" } },
  DOUBLE: { type: "DOUBLE" },
  INTEGER: { type: "INT32" },
  BOOLEAN: { type: "BOOLEAN" },
} as const satisfies Record<ColumnType, object>;

/** Rows on their way into DuckDB, which takes a Parquet file several times faster than single rows. */
export class Staging<S extends Schema> {
  /** Push one cell onto each column, then call `endRow`. */
  readonly columns: Readonly<Record<keyof S["columns"], Cell[]>>;
  readonly #schema: Schema;
  readonly #full: Chunk[] = [];
  #rows = 0;

  constructor(schema: S) {
    this.#schema = schema;
    this.columns = Object.fromEntries(
      Object.keys(schema.columns).map((name) => [name, [] as Cell[]]),
    ) as typeof this.columns;
  }

  endRow(): void {
    if (++this.#rows < CHUNK_ROWS) return;
    this.#full.push(this.#encode());
    for (const column of Object.values(this.columns)) column.length = 0;
    this.#rows = 0;
  }

  /** All rows so far. More may be added afterwards. */
  chunks(): Chunk[] {
    return this.#rows > 0 ? [...this.#full, this.#encode()] : this.#full;
  }

  #encode(): Chunk {
    const { columns, owner, time } = this.#schema;
    const described = Object.entries(columns).map(([name, type]) => ({ name, type, cells: this.columns[name] ?? [] }));
    const elements = described.map(({ name, type, cells }) => {
      const repetition = cells.includes(null) ? ("OPTIONAL" as const) : ("REQUIRED" as const);
      return { name, repetition_type: repetition, ...PARQUET_TYPES[type] };
    });
    const columnData = described.map(({ name, type, cells }): ColumnSource => {
      if (type === "TIMESTAMP") return { name, data: cells.map((cell) => BigInt(cell ?? 0)), encoding: "PLAIN" };
      // The writer would choose by a sample, in which a wide fleet's names seem unique, and then encode every repeat.
      if (type === "VARCHAR" && cells.some((cell) => cell !== null))
        return { name, data: cells, encoding: "RLE_DICTIONARY" };
      return { name, data: cells, ...(type === "DOUBLE" && { encoding: "PLAIN" }) };
    });
    const schema = [{ name: "root", num_children: elements.length }, ...elements];
    const buffer = parquetWriteBuffer({
      columnData,
      schema,
      codec: "UNCOMPRESSED",
      statistics: false,
      rowGroupSize: CHUNK_ROWS,
    });

    const owners = [...new Set(this.columns[owner] as string[])].sort(compareText);
    const times = this.columns[time] as Micros[];
    return {
      content: new Uint8Array(buffer),
      rows: this.#rows,
      owners: [owners[0] ?? "", owners.at(-1) ?? ""],
      times: [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))],
    };
  }
}
