import { existsSync, readFileSync } from "node:fs";
import { dirname, join, normalize } from "node:path";
import { expect, test } from "vitest";
import { filesBelow } from "./support/folders.js";
import { ROOT } from "./support/process.js";

/** Imports point down this list, never up or within a layer. Biome forbids import cycles. */
const LAYERS = [
  ["cli", "infra"],
  ["functions", "console"],
  ["shared/alerts", "shared/dashboards", "shared/influxql"],
  ["shared/query", "shared/compaction"],
  ["shared/log-reader"],
  ["shared/table"],
  ["shared/raw", "shared/sources", "shared/devices", "shared/engine"],
  ["shared/changes"],
  ["shared/codec", "shared/store"],
  ["shared/model", "shared/runtime"],
  ["shared/text"],
];
const folderOf = (file) => LAYERS.flat().find((folder) => file.startsWith(`${folder}/`));
const layerOf = (file) => LAYERS.findIndex((line) => line.includes(folderOf(file)));

const imports = ["cli", "infra", "functions", "console", "shared"]
  .flatMap((top) => filesBelow(ROOT + top).map((file) => join(top, file)))
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) =>
    [...readFileSync(ROOT + file, "utf8").matchAll(/^(?:import|export|\}).* from "(.+)";$|\bimport\(\s*"(.+?)"/gm)].map(
      ([line, fixed, lazy]) => {
        const name = fixed ?? lazy;
        return {
          file,
          target: name.startsWith(".") ? normalize(join(dirname(file), name)) : name,
          isOwn: name.startsWith("."),
          isType: /^\w+ type /.test(line),
        };
      },
    ),
  );

test("imports point down the layers", () => {
  const own = imports.filter(({ isOwn }) => isOwn);
  expect(own.length).toBeGreaterThan(500);
  expect(own.filter(({ file }) => layerOf(file) < 0)).toEqual([]);
  const across = own.filter(({ file, target }) => folderOf(file) !== folderOf(target));
  expect(across.filter(({ file, target }) => layerOf(target) <= layerOf(file))).toEqual([]);
});

test("the console imports values only from the folders that run in a browser", () => {
  const values = imports.filter(({ file, isOwn, isType }) => file.startsWith("console/") && isOwn && !isType);
  expect(values.filter(({ target }) => !/^(console|shared\/model|shared\/text)\//.test(target))).toEqual([]);
});

test("the codec knows nothing of storage, the network or files", () => {
  const reached = imports.filter(({ file }) => file.startsWith("shared/codec/")).map(({ target }) => target);
  expect(
    reached.filter((target) =>
      /^shared\/(?!codec|model|text|runtime\/(?:group-by|string-copy|time-limit))|^node:(?!buffer|zlib|vm)|aws/.test(
        target,
      ),
    ),
  ).toEqual([]);
});

test("only infra needs the CDK, and the command does not need infra", () => {
  expect(
    imports.filter(({ file, target }) => !file.startsWith("infra/") && /^(aws-cdk|constructs|infra\/)/.test(target)),
  ).toEqual([]);
});

test("every source file that the manual names exists", () => {
  const pages = filesBelow(`${ROOT}docs`).filter((file) => file.endsWith(".md"));
  const text = pages.map((file) => readFileSync(`${ROOT}docs/${file}`, "utf8")).join();
  const named = text.match(/(?<=`)(?:cli|console|functions|infra|shared|test)\/[\w/.-]+\.\w+(?=`)/g);
  expect(named.length).toBeGreaterThan(20);
  expect(named.filter((file) => !existsSync(ROOT + file))).toEqual([]);
});

test("every link in the manual leads to a file and a heading that exist, and its index has every page", () => {
  const pages = [
    "README.md",
    ...filesBelow(`${ROOT}docs`)
      .filter((file) => file.endsWith(".md"))
      .map((file) => `docs/${file}`),
  ];
  const textOf = (page) => readFileSync(ROOT + page, "utf8").replace(/^```.*?^```/gms, "");
  const anchorsOf = (page) =>
    textOf(page)
      .match(/(?<=^#+ ).*/gm)
      .map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
  const links = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      page,
      target: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  expect(
    links.filter(({ target, anchor }) => !existsSync(ROOT + target) || (anchor && !anchorsOf(target).includes(anchor))),
  ).toEqual([]);
  const indexed = links.filter(({ page }) => page === "docs/README.md").map(({ target }) => target);
  expect(pages.filter((page) => !indexed.includes(page)).sort()).toEqual(["README.md", "docs/README.md"]);
});
