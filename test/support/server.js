import { onTestFinished } from "vitest";
import { temporaryFolder } from "./folders.js";
import { launchServer } from "./process.js";

/** A local server that ends with the test. */
export async function serve({ data = temporaryFolder(), ...options } = {}) {
  const server = await launchServer(data, options);
  onTestFinished(() => server.stop());
  return { ...server, data };
}
