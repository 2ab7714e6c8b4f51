import { Command } from "commander";
import { formatCount } from "../../../shared/text/strings.ts";
import { withExamples } from "../../connection.ts";
import { WORKERS_FLAG } from "../../filter-flags.ts";
import { openFolder, openStore, type StoreFlags, withStoreFlags } from "../../store-flags.ts";
import { print, showProgress, showProgressBar } from "../../terminal.ts";

export const compact = withStoreFlags(
  withExamples(new Command("compact"), "sensorlake compact --data ./data", "sensorlake compact --stack SensorLake"),
)
  .description("decode, replay, merge and repack until nothing is left to do")
  .option(...WORKERS_FLAG)
  .option("--json", "print JSON")
  .action(async (flags: StoreFlags & { json?: boolean; workers?: number }) => {
    const store = (await openStore(flags)) ?? openFolder("./data");
    const { compactAll } = await import("./compact-all.ts");
    const done = await compactAll(store, showProgressBar, undefined, flags.workers).finally(() => showProgress(""));
    const replays = done.replays > 0 ? ` and finished ${formatCount(done.replays, "replay")}` : "";
    const size = `${formatCount(done.tableFiles, "file")}, with ${formatCount(done.tableBytes, "byte")}`;
    const added = `Added ${formatCount(done.payloads, "payload")}${replays}.`;
    const repacked = done.repacked ? ` Repacked ${formatCount(done.repacked, "object")} of the log.` : "";
    print(flags, done, () => `${added} The readings are in ${size}.${repacked}`);
  });
