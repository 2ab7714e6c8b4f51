import { defineConfig } from "vitest/config";

const project = (name, include, exclude = []) => ({ extends: true, test: { name, include, exclude } });

/** These need more than `npm ci` gives: a browser, the registry, a compiler, an emulator, other programs. Each has a script of its own. */
const APART = ["browser", "package", "faults", "lambda", "arm64", "programs"];

/** These need nothing more, but take minutes. */
const SLOW = "test/**/*.slow.test.js";

export default defineConfig({
  test: {
    setupFiles: ["test/support/setup.js"],
    reporters: ["dot"],
    maxWorkers: "100%",
    testTimeout: 600_000,
    hookTimeout: 120_000,
    projects: [
      project("main", ["test/**/*.test.js"], [SLOW, ...APART.map((name) => `test/${name}/**`)]),
      project("slow", [SLOW]),
      ...APART.map((name) => project(name, [`test/${name}/*.test.js`])),
    ],
  },
});
