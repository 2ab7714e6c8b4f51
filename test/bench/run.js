// npm run bench [-- NAME…]
import { cpus } from "node:os";
import { goOffline } from "../support/offline.js";

const ALL = [
  "codec",
  "history",
  "panels",
  "build",
  "replay",
  "cold",
  "large",
  "export",
  "scale",
  "wide",
  "packs",
  "alerts",
  "devices",
  "bill",
  "wall",
  "lambda",
  "ingest",
  "disk",
  "relay",
  "isolation",
  "memory",
];

const names = process.argv.length > 2 ? process.argv.slice(2) : ALL;
const unknown = names.find((name) => !ALL.includes(name));
if (unknown) throw new Error(`There is no benchmark ${unknown}. There are: ${ALL.join(", ")}.`);

goOffline();
console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of names) await (await import(`./${name}.js`)).run();
