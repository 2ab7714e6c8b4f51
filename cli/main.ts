#!/usr/bin/env node
import { Command } from "commander";
import { VERSION } from "../shared/model/version.ts";
import { tuneV8, type V8Profile } from "../shared/runtime/v8.ts";
import { codeOf } from "../shared/text/errors.ts";
import { escapeControls } from "../shared/text/strings.ts";
import { alert } from "./commands/alert.ts";
import { changes } from "./commands/changes.ts";
import { channel } from "./commands/channel.ts";
import { compact } from "./commands/compact/command.ts";
import { dashboard } from "./commands/dashboard.ts";
import { device } from "./commands/device.ts";
import { doctor } from "./commands/doctor/command.ts";
import { erase } from "./commands/erase/command.ts";
import { exportCommand } from "./commands/export/command.ts";
import { fixClock } from "./commands/fix-clock/command.ts";
import { devices, latest, status } from "./commands/fleet.ts";
import { inspect } from "./commands/inspect.ts";
import { payloads, raw, tail } from "./commands/payloads.ts";
import { readings, sql } from "./commands/query.ts";
import { relay } from "./commands/relay.ts";
import { removals, remove, undo } from "./commands/remove/command.ts";
import { replay } from "./commands/replay.ts";
import { sendCommand } from "./commands/send/command.ts";
import { series } from "./commands/series.ts";
import { serve } from "./commands/serve.ts";
import { source } from "./commands/source.ts";
import { token } from "./commands/token.ts";
import { verify } from "./commands/verify.ts";
import { withExamples } from "./connection.ts";
import { describeError } from "./error-text.ts";

const V8_PROFILES = new Map<Command, V8Profile>([
  [serve, "server"],
  [relay, "relay"],
  [compact, "compaction"],
  [erase, "compaction"],
  [fixClock, "compaction"],
]);

const program = withExamples(
  new Command("sensorlake"),
  "sensorlake serve --demo",
  "sensorlake source create shed",
  "sensorlake send log.csv --source shed",
)
  .description("Keeps the exact bytes that devices send, and decodes them into readings.")
  .version(VERSION)
  .hook("preAction", (_, command) => {
    const profile = V8_PROFILES.get(command);
    if (profile) tuneV8(profile);
  });
for (const command of [
  serve,
  relay,
  source,
  token,
  device,
  alert,
  channel,
  dashboard,
  sendCommand,
  tail,
  status,
  devices,
  latest,
  readings,
  series,
  sql,
  payloads,
  raw,
  exportCommand,
  replay,
  remove,
  removals,
  undo,
  erase,
  changes,
  compact,
  verify,
  fixClock,
  inspect,
  doctor,
]) {
  program.addCommand(command);
}

// It is no failure if a reader such as `head` closes the pipe early.
process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  console.error(`sensorlake: ${escapeControls(describeError(error))}`);
  process.exitCode = 1;
}
