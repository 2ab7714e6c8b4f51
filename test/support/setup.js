import * as fc from "fast-check";
import { goOffline } from "./offline.js";

goOffline();

// Every run draws the same cases. SEED=n draws others, and RUNS=n more of them.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) });
