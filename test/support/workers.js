import { onTestFinished } from "vitest";
import { TaskWorker } from "../../shared/compaction/waves/worker.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { intercepted } from "./memory-store.js";

/** With this, a handful of payloads is a large job. */
export const TINY_CAPACITY = { worthFrom: 0.00002, taskSeconds: 0.002, countWorkers: async () => 3 };

/** A worker in this process. `run(request, { crashAt })` kills it at that call of the store. */
export function workerOn(store, options) {
  let callsLeft = Infinity;
  const crashing = intercepted(store, (_, perform) =>
    --callsLeft > 0 ? perform() : Promise.reject(new ApiError("unavailable", "crashed")),
  );
  const worker = new TaskWorker({
    store: crashing,
    resources: { memoryBytes: 2 ** 28, diskBytes: 2 ** 30 },
    ...options,
  });
  onTestFinished(() => worker.close());
  let turn = Promise.resolve();
  return (request, { crashAt = Infinity, budget = Infinity } = {}) => {
    turn = turn.then(() => {
      callsLeft = crashAt;
      return worker.run(request, budget).catch((error) => error.message === "crashed" || Promise.reject(error));
    });
    return turn;
  };
}

/**
 * Workers at their worst. Tasks run in any order, twice, late, only in part or not at all, and are killed. Those in
 * `stragglers` run whenever `runStraggler` is called, also long after their wave has ended.
 */
export class UnrulyRunner {
  mayDelay = true;
  stragglers = [];
  tasksRun = 0;
  #killed = new Set();
  #random;
  #workers;

  constructor(store, random, options) {
    Object.assign(this, TINY_CAPACITY);
    this.#random = random;
    this.#workers = [0, 1].map(() => workerOn(store, options));
  }

  async run({ id }, tasks) {
    const random = this.#random;
    const requests = tasks
      .map((task) => ({ request: { wave: id, task }, place: random.next() }))
      .sort((a, b) => a.place - b.place)
      .map(({ request }) => request);
    this.stragglers.push(...requests.filter(() => random.chance(0.2)));
    if (this.mayDelay && random.chance(0.2)) return "background";
    const started = requests.filter(() => random.chance(0.9));
    await Promise.all([...started, ...started.filter(() => random.chance(0.1))].map((one) => this.#runOne(one)));
    return "ended";
  }

  runStraggler() {
    const request = this.stragglers.pop();
    return request && this.#runOne(request);
  }

  #runOne(request) {
    const random = this.#random;
    const name = JSON.stringify(request);
    // A payload that is being decoded during three crashes is quarantined, so no task is killed twice.
    const isKilled = !this.#killed.has(name) && random.chance(0.1);
    if (isKilled) this.#killed.add(name);
    this.tasksRun++;
    const faults = { crashAt: isKilled ? 1 + random.below(20) : Infinity, budget: random.chance(0.1) ? 0 : Infinity };
    return random.pick(this.#workers)(request, faults);
  }
}
