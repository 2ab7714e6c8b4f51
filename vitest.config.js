import { defineConfig } from "vitest/config";

const project = (name, include, exclude = []) => ({ extends: true, test: { name, include, exclude } });

/** These need more than `npm ci` gives: a browser, the registry, a compiler. Each has a script of its own. */
const APART = ["browser", "package", "faults", "lambda"];

export default defineConfig({
  test: {
    setupFiles: ["test/support/setup.js"],
    reporters: ["dot"],
    maxWorkers: "100%",
    testTimeout: 300_000,
    hookTimeout: 120_000,
    projects: [
      project(
        "main",
        ["test/**/*.test.js"],
        APART.map((name) => `test/${name}/**`),
      ),
      ...APART.map((name) => project(name, [`test/${name}/*.test.js`])),
    ],
  },
});
