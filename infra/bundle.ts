import { cpSync } from "node:fs";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { loadSite, writeSite } from "../functions/api/console/site.ts";
import { LAMBDA_BINDING, lambdaBinding } from "./duckdb-binding.ts";

export interface BundleSpec {
  /** For each output file's name, the module to build it from, without its extension. `index` is the handler. */
  readonly entries: Readonly<Record<string, string>>;
  /**
   * A module that stays in one file with all that it imports. Code that is loaded on demand shares different parts of it, so
   * esbuild would split it into a dozen files, and each adds a millisecond to a cold start.
   */
  readonly keepWhole?: string;
  readonly withDuckDb?: boolean;
  readonly withConsole?: boolean;
}

/** The project's root: the sources in a checkout, and their compiled form in an installed package. */
const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Builds a function's code into `folder`, with nothing but Node and esbuild. */
export function bundle({ entries, keepWhole, withDuckDb, withConsole }: BundleSpec, folder: string): void {
  const extension = extname(import.meta.url);
  buildSync({
    absWorkingDir: ROOT,
    entryPoints: Object.entries(entries).map(([out, path]) => ({ out, in: join(ROOT, path + extension) })),
    outdir: folder,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    // Code that is imported on demand stays in separate files, and out of the cold start.
    splitting: true,
    // Every module then imports it, and esbuild puts code that has the same importers in the same file.
    inject: keepWhole === undefined ? [] : [join(ROOT, keepWhole + extension)],
    format: "esm",
    platform: "node",
    target: "node24",
    // The SDK's ES modules tree-shake to a fraction of its CommonJS build.
    mainFields: ["module", "main"],
    external: ["@duckdb/node-bindings-*"],
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    banner: {
      js: 'import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);',
    },
    logLevel: "error",
  });
  if (withConsole) writeSite(loadSite(), join(folder, "site"));
  if (withDuckDb) cpSync(lambdaBinding(), join(folder, "node_modules", LAMBDA_BINDING), { recursive: true });
}
