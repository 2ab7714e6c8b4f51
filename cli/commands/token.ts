import { Command, Option } from "commander";
import { createToken } from "../../shared/sources/changes.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { ROLES, type Role } from "../../shared/sources/token.ts";
import { type PlaceFlags, storeAt } from "../place.ts";

export const token = new Command("token").description("manage tokens");

token
  .command("create")
  .description("create a token, and print it once")
  .addOption(new Option("--role <role>", "what it may do").choices(ROLES).makeOptionMandatory())
  .option("--source <name>", "the source that an ingest token writes to")
  .option("--stack <name>", "write to this stack's bucket, with your AWS credentials")
  .option("--bucket <name>", "write to this bucket, with your AWS credentials")
  .option("--data <folder>", "write to this data folder")
  .action(async (flags: PlaceFlags & { role: Role; source?: string }) => {
    const store = await storeAt(flags);
    if (!store) throw new Error("Say where with --stack, --bucket or --data.");
    console.log((await createToken(new Registry(store), flags.role, flags.source)).text);
  });
