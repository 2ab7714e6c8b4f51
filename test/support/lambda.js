import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./process.js";

const RUNTIME = `
  const [file, name] = process.env._HANDLER.split(".");
  const handler = (await import(process.env.LAMBDA_TASK_ROOT + "/" + file + ".mjs"))[name];
  process.on("disconnect", () => process.exit());
  const wallClock = Date.now;
  process.on("message", ({ event, timeoutMs, shiftMs }) => {
    Date.now = () => wallClock() + shiftMs;
    const end = wallClock() + timeoutMs;
    handler(event, { getRemainingTimeInMillis: () => end - wallClock() }).then(
      (result) => process.send({ result }),
      (error) => process.send({ error: error.stack }),
    );
  });
  process.send({});`;

/** Copies a function's asset out of the checkout, so that it can lean on nothing there but this machine's DuckDB. */
export function unpack(stage, folder) {
  cpSync(stage.asset, folder, { recursive: true });
  if (!readdirSync(folder).includes("node_modules")) return folder;
  const present = readdirSync(join(folder, "node_modules/@duckdb"));
  for (const name of readdirSync(join(ROOT, "node_modules/@duckdb"))) {
    if (!name.startsWith("node-bindings-") || present.includes(name)) continue;
    symlinkSync(join(ROOT, "node_modules/@duckdb", name), join(folder, "node_modules/@duckdb", name));
  }
  return folder;
}

/** The environment that Lambda would give a function, with the SDK pointed at this process's server. */
export function lambdaEnvironment(stage, root, variables) {
  const sdk = Object.entries(process.env).filter(([name]) => name.startsWith("AWS_"));
  const memory = String(stage.MemorySize);
  return {
    ...Object.fromEntries(sdk),
    AWS_LAMBDA_FUNCTION_NAME: stage.id,
    AWS_LAMBDA_FUNCTION_VERSION: "$LATEST",
    AWS_LAMBDA_LOG_GROUP_NAME: "group",
    AWS_LAMBDA_LOG_STREAM_NAME: "stream",
    _HANDLER: stage.Handler,
    LAMBDA_TASK_ROOT: root,
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: memory,
    ...variables,
  };
}

/**
 * Runs a bundle in a process of its own, one event at a time. `node` is the command line that runs it, and an
 * invocation's `shiftMs` sets its clock ahead.
 */
export async function startFunction(stage, root, variables, [node, ...flags] = [process.execPath]) {
  const env = lambdaEnvironment(stage, root, variables);
  const child = spawn(node, [...flags, "--input-type=module", "-e", RUNTIME], {
    env,
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  let log = "";
  child.stdout.on("data", (chunk) => {
    log += chunk;
  });
  const exited = once(child, "exit");
  const answer = () =>
    Promise.race([once(child, "message"), exited.then(() => Promise.reject(new Error("the function died")))]);
  await answer();
  return {
    pid: child.pid,
    log: () => log,
    async invoke(event, shiftMs = 0) {
      child.send({ event, timeoutMs: stage.Timeout * 1000, shiftMs });
      const [{ result, error }] = await answer();
      if (error) throw new Error(error);
      return result;
    },
    stop() {
      child.kill("SIGKILL");
      return exited;
    },
  };
}
