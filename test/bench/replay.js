import assert from "node:assert/strict";
import { LAMBDA_TASKS } from "../../functions/worker/capacity.ts";
import { SECONDS } from "../../shared/compaction/waves/estimate.ts";
import { forecastReplay } from "../../shared/compaction/waves/forecast.ts";
import { DAY } from "../../shared/text/time.ts";
import { launch, ROOT } from "../support/process.js";
import { atMost, inFolder, table } from "./measure.js";
import { replayInChildProcess } from "./rig.js";

const PAYLOADS = Number(process.env.PAYLOADS ?? 600_000);
/** A record's readings and its payload's row. */
const WEIGHT = 16;
const MINUTES = 365 * 24 * 60;

const sum = (waves, field) => waves.reduce((all, wave) => all + wave[field], 0);
const ofKind = ({ waves }, kind) => waves.filter((wave) => wave.kind === kind);

/** Replays packs of single records, once for each number of tasks. */
const replays = (devices, ...taskCounts) =>
  inFolder(async (folder) => {
    const packing = await launch([process.execPath, `${ROOT}test/bench/pack-many.js`, folder, devices, PAYLOADS])
      .exited;
    assert.equal(packing.code, 0, packing.stderr);
    const results = [];
    for (const tasks of taskCounts) results.push(await replayInChildProcess(folder, tasks));
    for (const { payloads } of results) assert.equal(payloads, PAYLOADS);
    return results;
  });

/** The seconds that a payload takes to decode, and in one pass of merges. */
function ratesOf(replay) {
  const merges = ofKind(replay, "merge");
  return { decode: sum(ofKind(replay, "decode"), "seconds") / PAYLOADS, merge: merges[0].seconds / PAYLOADS };
}

/** A year of one record a minute from each device, by the product's own forecast but with measured rates. */
function year(devices, workers, { decode, merge }, isBuffered) {
  const payloads = devices * MINUTES;
  // Lambda's pollers make at least 15 packs a minute, and a pack has up to 5,000 messages.
  const objects = isBuffered ? Math.max(15 * MINUTES, payloads / 5000) : payloads;
  const seconds = payloads * decode + objects * SECONDS.perS3Object;
  const slices = [
    { after: { watermark: 0 }, through: 365 * DAY, objects, payloads, weight: WEIGHT * payloads, seconds },
  ];
  const secondsPerRewrite = merge / WEIGHT;
  return forecastReplay({
    slices,
    deletesFirst: false,
    workers,
    capacity: LAMBDA_TASKS,
    isOnAws: true,
    secondsPerRewrite,
  });
}

export async function run() {
  const [one, many] = await replays(1000, 1, 64);
  const [wide] = await replays(100_000, 1);
  const plannerShare = 100 * (1 - sum(many.waves, "seconds") / many.seconds);
  const row = (name, replay) => [
    name,
    replay.waves.map(({ tasks }) => tasks).join(", "),
    sum(ofKind(replay, "decode"), "seconds"),
    sum(ofKind(replay, "merge"), "seconds"),
    replay.seconds - sum(replay.waves, "seconds"),
  ];
  table(
    `Processor seconds for a replay of ${PAYLOADS.toLocaleString("en-US")} payloads`,
    ["Replay", "Tasks in each wave", "Decoding", "Merging", "Planner"],
    [
      row("1,000 devices, for one worker", one),
      row("1,000 devices, for 64", many),
      row("100,000 devices, for one", wide),
    ],
  );
  table(
    "What dividing costs",
    ["Measure", "Value", "Target"],
    [
      ["Processor time in 64 tasks, against one", many.seconds / one.seconds, atMost(many.seconds / one.seconds, 1.5)],
      ["The planner's share of that, %", plannerShare, atMost(plannerShare, 2)],
    ],
  );

  // A large merge reads 32 sorted runs at once, as the first pass of the 64 tasks does.
  const small = { decode: ratesOf(one).decode, merge: ratesOf(many).merge };
  const large = { decode: ratesOf(wide).decode, merge: Math.max(ratesOf(wide).merge, small.merge) };
  table(
    "A year on AWS, computed",
    ["Fleet", "Workers", "Hours", "Target", "Dollars"],
    [
      ["1,000 devices, buffered", 2, year(1000, 2, small, true)],
      ["1,000 devices, buffered", 32, year(1000, 32, small, true), 1.5],
      ["1,000 devices, direct", 32, year(1000, 32, small, false)],
      ["100,000 devices, buffered", 32, year(100_000, 32, large, true)],
      ["100,000 devices, buffered", 500, year(100_000, 500, large, true), 12],
    ].map(([name, workers, { seconds, dollars }, target]) => [
      name,
      workers,
      seconds / 3600,
      target ? atMost(seconds / 3600, target) : "",
      dollars,
    ]),
  );
}
