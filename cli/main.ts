#!/usr/bin/env node
import { Command } from "commander";
import { messageOf } from "../shared/model/refusal.ts";
import { inspect } from "./commands/inspect.ts";
import { serve } from "./commands/serve.ts";
import { token } from "./commands/token.ts";
import { verify } from "./commands/verify.ts";

const program = new Command("sensorlake").description("Keeps the exact bytes that devices send, and decodes them.");
for (const command of [serve, token, verify, inspect]) program.addCommand(command);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`sensorlake: ${messageOf(error)}`);
  process.exitCode = 1;
}
