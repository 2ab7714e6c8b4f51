import { Duration } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { REPLAYS_KEY } from "../shared/compaction/replays.ts";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import { TABLE_PREFIX } from "../shared/table/names.ts";
import { Stage, type StageProps } from "./stage.ts";

/** Answers people and programs. It reads all data and changes none. */
export class ApiStage extends Stage {
  constructor(scope: Construct, id: string, props: StageProps) {
    super(scope, id, props, {
      description: "sensorlake: answers queries, and manages sources and tokens",
      entries: { index: "functions/api/lambda", "sql-process": "shared/query/sql/sql-process" },
      withDuckDb: true,
      withConsole: true,
      // The most that new accounts usually allow.
      memoryMb: 3008,
      diskMb: 4096,
      timeout: Duration.seconds(29),
    });
    this.allowListing();
    this.allow("s3:GetObject", RAW_PREFIX, TABLE_PREFIX, REGISTRY_KEY, REPLAYS_KEY);
    this.allow("s3:PutObject", REGISTRY_KEY, REPLAYS_KEY);
  }
}
