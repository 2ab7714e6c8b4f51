import { statSync } from "node:fs";
import { Command } from "commander";
import { CLOCK_TOLERANCE } from "../../../shared/raw/clock.ts";
import { formatCount } from "../../../shared/text/strings.ts";
import { formatTime, MILLISECOND, type Micros, now } from "../../../shared/text/time.ts";
import { withExamples } from "../../connection.ts";
import { openFolder } from "../../store-flags.ts";
import { confirm, print, showProgress, showProgressBar } from "../../terminal.ts";
import { CLOCK_FIX_KEY, type ClockFixPlan, planClockFix } from "./plan.ts";

interface Flags {
  readonly data: string;
  readonly yes?: boolean;
  readonly json?: boolean;
}

/** Returns how many payloads were moved. */
async function fix(store: ReturnType<typeof openFolder>, flags: Flags): Promise<number> {
  const writtenAt = (key: string): Micros | undefined => {
    const file = statSync(store.locate(key), { throwIfNoEntry: false });
    return file && Math.floor(file.mtimeMs * MILLISECOND);
  };
  const interrupted = await store.get(CLOCK_FIX_KEY);
  const plan: ClockFixPlan = interrupted
    ? JSON.parse(Buffer.from(interrupted.bytes).toString())
    : await planClockFix(store, now(), writtenAt);
  const last = plan.moves.at(-1)?.from ?? 0;
  if (!interrupted && last <= plan.after + CLOCK_TOLERANCE) return 0;
  if (!interrupted && !flags.yes) {
    const state = `It is now ${formatTime(plan.after)}, and the log goes up to ${formatTime(last)}.`;
    const effect = `give ${formatCount(plan.moves.length, "payload")} new arrival times and ids, and build the table again`;
    await confirm(`${state} If this clock is right, ${effect}?`);
  }
  await (await import("./apply.ts")).applyClockFix(store, plan);
  return plan.moves.length;
}

export const fixClock = withExamples(new Command("fix-clock"), "sensorlake fix-clock --data ./data")
  .description("move payloads back to the present, after the local server's clock was ahead")
  .option("--data <folder>", "the data folder", "./data")
  .option("--yes", "do not ask first")
  .option("--json", "print JSON")
  .action(async (flags: Flags) => {
    const store = openFolder(flags.data);
    const unlock = await store.tryLock("server");
    if (!unlock) throw new Error(`A server is using ${store.root}. Stop it first.`);
    const moved = await fix(store, flags).finally(unlock);
    if (moved > 0) {
      const { compactAll } = await import("../compact/compact-all.ts");
      await compactAll(store, showProgressBar).finally(() => showProgress(""));
    }
    print(flags, { moved }, () =>
      moved > 0 ? `Moved ${formatCount(moved, "payload")}. Start the server again.` : "No payload is in the future.",
    );
  });
