// Runs after `npm ci` in a checkout, so that synth and the tests need no network later.
import { messageOf } from "../shared/model/refusal.ts";
import { lambdaBinding } from "./duckdb-binding.ts";

try {
  lambdaBinding();
} catch (error) {
  console.warn(`${messageOf(error)}\nOnly deploying needs it, and the first synth will try again.`);
}
