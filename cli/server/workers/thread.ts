import { type ChildProcess, fork } from "node:child_process";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import type { Log } from "../../../functions/log.ts";
import { connectTo, type Remote } from "../../../shared/runtime/rpc.ts";
import { DECODING_EXEC_ARGV } from "../../../shared/runtime/v8.ts";

/** What the server offers to its threads and processes. */
export interface ServerFunctions {
  readonly log: Log;
}

/** The module of this name in this folder, in the source tree or in the npm package. */
const workerModule = (name: string): URL => new URL(`./${name}${extname(import.meta.url)}`, import.meta.url);

/** From the source tree, most of a process's start goes into stripping types. Node can keep the result for the next one. */
const COMPILE_CACHE = import.meta.url.endsWith(".ts")
  ? { NODE_COMPILE_CACHE: fileURLToPath(new URL("../../../node_modules/.cache/compiled", import.meta.url)) }
  : {};

export interface WorkerProcess<Functions extends object> {
  readonly child: ChildProcess;
  readonly remote: Remote<Functions>;
}

/** Starts a child process that decodes. The module must call `connectToParent`. */
export function startProcess<Functions extends object>(
  module: string,
  argument: string,
  own: ServerFunctions,
  nodeArguments: readonly string[] = [],
): WorkerProcess<Functions> {
  const execArgv = [...process.execArgv, ...DECODING_EXEC_ARGV, ...nodeArguments];
  const env = { ...COMPILE_CACHE, ...process.env };
  const child = fork(workerModule(module), [argument], { serialization: "advanced", execArgv, env });
  return { child, remote: connectTo<Functions>(child, own) };
}

/** A worker thread that is started on demand, and again after it has ended. */
export class Thread<Functions extends object> {
  readonly #module: URL;
  readonly #workerData: unknown;
  readonly #own: Partial<ServerFunctions>;
  #running: { readonly worker: Worker; readonly remote: Remote<Functions> } | undefined;

  /** The module must call `connectToParent`. */
  constructor(module: string, workerData?: unknown, own: Partial<ServerFunctions> = {}) {
    this.#module = workerModule(module);
    this.#workerData = workerData;
    this.#own = own;
  }

  /** Starts the thread unless it is running, and returns its functions. */
  start(): Remote<Functions> {
    if (!this.#running) {
      const worker = new Worker(this.#module, { workerData: this.#workerData }).once("exit", () => {
        this.#running = undefined;
      });
      this.#running = { worker, remote: connectTo<Functions>(worker, this.#own) };
    }
    return this.#running.remote;
  }

  async close(): Promise<void> {
    await this.#running?.worker.terminate();
  }
}
