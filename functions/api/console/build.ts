import { basename } from "node:path";
import { buildSync } from "esbuild";

/** Bundles the console whose sources are in `folder`. */
export function buildSite(folder: string): Map<string, Uint8Array> {
  const { outputFiles } = buildSync({
    absWorkingDir: folder,
    entryPoints: { app: "main.tsx", index: "index.html", icon: "icon.svg" },
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: "site",
    write: false,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    logLevel: "error",
  });
  return new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
}
