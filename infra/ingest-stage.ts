import { Duration } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import { Stage, type StageProps } from "./stage.ts";

/** Takes what devices post. It can add to the raw log, and can neither read nor list it. */
export class IngestStage extends Stage {
  constructor(scope: Construct, id: string, props: StageProps) {
    super(scope, id, props, {
      description: "sensorlake: stores what devices post",
      entries: { index: "functions/ingest/lambda" },
      memoryMb: 1024,
      timeout: Duration.seconds(29),
    });
    this.allow("s3:GetObject", REGISTRY_KEY);
    this.allow("s3:PutObject", RAW_PREFIX);
  }
}
