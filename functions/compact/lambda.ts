import type { Context } from "aws-lambda";
import { Compactor, type RunReport } from "../../shared/compaction/compactor.ts";
import { Workspace } from "../../shared/engine/workspace.ts";
import { MILLISECOND } from "../../shared/model/time.ts";
import { sharedClock } from "../../shared/raw/clock.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { lambdaResources, setting } from "../environment.ts";
import { jsonLog } from "../log.ts";
import { createCompact } from "./compact.ts";

const store = new S3Store(setting("SENSORLAKE_BUCKET"));
const compactor = new Compactor({
  workspace: new Workspace(store, lambdaResources(1 / 8)),
  registry: new Registry(store),
});
const compact = createCompact({ compactor, log: jsonLog });

/** The last quarter of the time is for the step that is under way to finish. */
export const handler = (_: unknown, context: Pick<Context, "getRemainingTimeInMillis">): Promise<RunReport> =>
  compact({ horizon: sharedClock().horizon(), budget: 0.75 * context.getRemainingTimeInMillis() * MILLISECOND });
