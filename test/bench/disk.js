import assert from "node:assert/strict";
import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Compactor } from "../../shared/compaction/compactor.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { formatKey } from "../../shared/raw/key.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { HOUR, MINUTE, now, SECOND } from "../../shared/text/time.ts";
import { launchServer } from "../support/process.js";
import { randomFrom } from "../support/random.js";
import { atMost, inFolder, inParallel, table } from "./measure.js";

const DEVICES = 200;
const DAYS = Number(process.env.DAYS ?? 30);
const IDLE_SECONDS = 60;

/** A folder whose loose objects stay in memory, because syncing a month of them one by one would take hours. */
class FolderWithLooseInMemory extends FolderStore {
  /** In the order of their keys. */
  loose = new Map();

  async get(key, options) {
    return this.loose.has(key) ? { bytes: this.loose.get(key), version: "" } : super.get(key, options);
  }

  async delete(key) {
    if (!this.loose.delete(key)) await super.delete(key);
  }

  async *list(prefix, after = "") {
    if (prefix === "raw/") yield* [...this.loose.keys()].filter((key) => key > after);
    yield* super.list(prefix, after);
  }
}

/** An hour of a fleet that posts once a minute, as `[key, bytes]`. One post in fifty is missing. */
function* hourOfPayloads(start, random, temperatures) {
  for (let slot = 0; slot < 60 * DEVICES; slot++) {
    if (random.chance(0.02)) continue;
    const device = slot % DEVICES;
    const arrival = start + slot * (MINUTE / DEVICES) + random.below(250_000);
    temperatures[device] += random.below(3) - 1;
    const ts = Math.floor(arrival / SECOND);
    const record = {
      device: `probe-${100 + device}`,
      ts,
      temp: temperatures[device] / 10,
      hum: 40 + random.below(20),
      bat: 3.31,
    };
    const bytes = Buffer.from(JSON.stringify(record));
    yield [formatKey({ arrival, source: "fleet", hints: {} }, bytes), bytes];
  }
}

/** The blocks and inodes of a folder and all that is below it. */
function usageOf(folder) {
  const paths = [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))];
  return { bytes: paths.reduce((sum, path) => sum + 512 * lstatSync(path).blocks, 0), inodes: paths.length };
}

/** The processor time of a process and its children so far. */
function cpuSecondsOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
  return children.reduce((sum, child) => sum + cpuSecondsOf(child), (Number(fields[11]) + Number(fields[12])) / 100);
}

async function idleShare(folder) {
  const server = await launchServer(folder, { flags: ["--retain", "400d"] });
  await sleep(35_000);
  const before = cpuSecondsOf(server.child.pid);
  await sleep(1000 * IDLE_SECONDS);
  const seconds = cpuSecondsOf(server.child.pid) - before;
  await server.stop();
  return seconds / IDLE_SECONDS;
}

/** Returns how many payloads it stored, and their bytes. */
async function fillMonth(folder, random, temperatures) {
  const store = new FolderWithLooseInMemory(folder);
  const registry = new Registry(store);
  await createSource(registry, "fleet", { gateway: true });
  const workspace = new Workspace(store, { memoryBytes: 2 ** 28, diskBytes: 2 ** 33 });
  let time = Math.floor(now() / HOUR) * HOUR - DAYS * 24 * HOUR;
  const compactor = new Compactor({
    workspace,
    registry,
    keepsLog: true,
    now: () => time,
    tuning: { grace: 10 * MINUTE },
  });
  const stored = { payloads: 0, bytes: 0 };
  for (let hour = 0; hour < 24 * DAYS; hour++) {
    for (const [key, bytes] of hourOfPayloads(time, random, temperatures)) {
      store.loose.set(key, bytes);
      stored.payloads++;
      stored.bytes += bytes.length;
    }
    time += HOUR;
    await compactor.run({ horizon: time, budget: Infinity });
    assert.equal(store.loose.size, 0);
  }
  await workspace.close();
  return stored;
}

/** What a month of a small fleet takes on the local server's disk, and what that server costs while nothing is posted. */
export const run = () =>
  inFolder(async (folder) => {
    const random = randomFrom(1);
    const temperatures = Array.from({ length: DEVICES }, () => 150 + random.below(100));
    const { payloads, bytes } = await fillMonth(folder, random, temperatures);
    const asFiles = await inFolder(async (other) => {
      const store = new FolderStore(other);
      const hour = [...hourOfPayloads(0, random, temperatures)];
      await inParallel(16, hour, ([key, body]) => store.put(key, body));
      const usage = usageOf(other);
      return { bytes: (usage.bytes * payloads) / hour.length, inodes: (usage.inodes * payloads) / hour.length };
    });
    const row = (name, usage, target = "") => [name, usage.bytes / 1e6, usage.inodes, usage.bytes / payloads, target];
    const all = usageOf(folder);
    table(
      `${DAYS} days of ${DEVICES} devices: ${payloads.toLocaleString("en-US")} payloads of ${Math.round(bytes / payloads)} bytes`,
      ["On disk", "MB", "Inodes", "Bytes a payload", "Target"],
      [
        row("The log as single files, from one hour", asFiles),
        row("The log, repacked", usageOf(join(folder, "raw"))),
        row("The whole folder", all, atMost(all.bytes / payloads, 150)),
      ],
    );
    const [withMonth, empty] = await Promise.all([idleShare(folder), inFolder(idleShare)]);
    table(
      "An idle server with --retain 400d",
      ["Folder", "Share of a core, %"],
      [
        ["With that month", 100 * withMonth],
        ["Empty", 100 * empty],
      ],
    );
  });
