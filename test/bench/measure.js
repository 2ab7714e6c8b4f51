import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { Agent, request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median milliseconds of each contender. They take turns, so that a busy moment costs all alike. */
export async function race(rounds, contenders) {
  const times = contenders.map(() => []);
  for (let round = -Math.ceil(rounds / 4); round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) {
      // What waits for the event loop, such as the release of zlib's handles, must not pile up.
      await nextTurn();
      const time = await timed(contender);
      if (round >= 0) times[index].push(time);
    }
  }
  return times.map(median);
}

const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en-US", { maximumFractionDigits: 6 });

/** Prints a table in Markdown, as the manual holds it. */
export function table(title, head, rows) {
  const line = (cells) => `| ${cells.map((cell) => (typeof cell === "number" ? figure(cell) : cell)).join(" | ")} |`;
  console.log([`\n${title}\n`, line(head), line(head.map(() => "---")), ...rows.map(line)].join("\n"));
}

export const atMost = (value, target) => `${figure(target)} or less${value <= target ? "" : ": MISSED"}`;
export const atLeast = (value, target) => `${figure(target)} or more${value >= target ? "" : ": MISSED"}`;

export async function inFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "sensorlake-bench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A field of a process's status on Linux, in MiB: `VmRSS` now, or `VmHWM` at its peak. */
export const memoryOf = (pid, field) =>
  Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;

const agent = new Agent({ keepAlive: true });

/** A request with less of the client's own cost than `fetch` has. It resolves with the body. */
export function call(url, { method = "GET", headers, body } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(url, { method, headers, agent }, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("end", () => {
        const text = `${Buffer.concat(chunks)}`;
        if (response.statusCode < 300) resolve(text);
        else reject(new Error(`${url} answered ${response.statusCode}: ${text}`));
      });
    });
    sent.on("error", reject).end(body);
  });
}

/** Works through the items of an iterator, `concurrency` at a time. */
export function inParallel(concurrency, items, work) {
  const iterator = items[Symbol.iterator]();
  const worker = async () => {
    for (let next = iterator.next(); !next.done; next = iterator.next()) await work(next.value);
  };
  return Promise.all(Array.from({ length: concurrency }, worker));
}
