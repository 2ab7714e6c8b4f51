import { openAlerts } from "../../shared/alerts/alerts.ts";
import { snsMailer } from "../../shared/alerts/sending/sns.ts";
import { ReplayQueue } from "../../shared/compaction/rebuild/replays.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { Reader } from "../../shared/query/reader.ts";
import { multiWriterClock } from "../../shared/raw/clock.ts";
import { tuneV8 } from "../../shared/runtime/v8.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { lambdaResources, requireEnv } from "../environment.ts";
import { jsonLog } from "../log.ts";
import { lambdaWorkers } from "../worker/capacity.ts";
import { createApi } from "./api.ts";
import { withCompression } from "./compression.ts";

tuneV8("lambda");

const store = new S3Store(requireEnv("SENSORLAKE_BUCKET"));
const registry = new Registry(store);
const workspace = new Workspace(store, lambdaResources(0.3));
const reader = new Reader({ workspace, registry, clock: multiWriterClock() });
const alerts = openAlerts(store, { devices: reader.devices, mailer: snsMailer(requireEnv("SENSORLAKE_MAIL_TOPIC")) });

const mode = process.env.SENSORLAKE_MODE === "buffered" ? "buffered" : "direct";
const deployment = { workers: lambdaWorkers(), mode } as const;

export const handler = withCompression(
  createApi({ registry, reader, replays: new ReplayQueue(store), alerts, deployment, log: jsonLog }),
);
