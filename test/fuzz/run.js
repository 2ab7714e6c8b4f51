// npm run fuzz -- TARGET [MINUTES] [SEED]
import { fuzz } from "./fuzz.js";
import { TARGETS } from "./targets.js";

const [name, minutes = 10, seed = Date.now() % 1e6] = process.argv.slice(2);
if (!TARGETS[name]) throw new Error(`Name a target: ${Object.keys(TARGETS).join(", ")}.`);

const end = Date.now() + minutes * 60_000;
const { runs, kinds, failures, slowest } = await fuzz(TARGETS[name], Number(seed), () => Date.now() < end);
const shown = (bytes) => JSON.stringify(bytes?.toString("latin1"));
console.log(`${name}, seed ${seed}: ${runs} inputs, ${kinds} kinds of result, ${failures.length} kinds of failure`);
console.log(`The slowest took ${slowest.ms} ms: ${shown(slowest.bytes?.subarray(0, 200))}`);
for (const { bytes, message } of failures) console.log(`\n${message.slice(0, 400)}\nIn Latin-1: ${shown(bytes)}`);
process.exitCode = failures.length > 0 ? 1 : 0;
