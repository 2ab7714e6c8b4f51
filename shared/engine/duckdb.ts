// A module of our own to import lazily. In a bundle, a dynamic import of the CommonJS package would lose its names.
export { DuckDBInstance } from "@duckdb/node-api";
