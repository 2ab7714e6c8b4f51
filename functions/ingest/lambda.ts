import { appendObjects } from "../../shared/raw/append.ts";
import { sharedClock } from "../../shared/raw/clock.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { setting } from "../environment.ts";
import { jsonLog } from "../log.ts";
import { createIngest } from "./ingest.ts";

const store = new S3Store(setting("SENSORLAKE_BUCKET"));

export const handler = createIngest({
  registry: new Registry(store),
  append: appendObjects(store, sharedClock()),
  log: jsonLog,
});
