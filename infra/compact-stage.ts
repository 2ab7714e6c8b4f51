import { ArnFormat, Duration, Stack } from "aws-cdk-lib";
import type { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import { REPLAYS_KEY } from "../shared/compaction/rebuild/replays.ts";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import { TABLE_PREFIX } from "../shared/table/keys.ts";
import { Stage, type StageProps } from "./stage.ts";
import { acknowledgeExecutions, logicalIdOf } from "./wildcards.ts";

/** Builds the table on a schedule. It can delete only below `table/`. */
export class CompactStage extends Stage {
  constructor(
    scope: Construct,
    id: string,
    props: StageProps & { readonly compactEvery: Duration; readonly waves: StateMachine },
  ) {
    super(scope, id, props, {
      description: "sensorlake: decodes the raw log into the table",
      entries: { index: "functions/compact/lambda" },
      withDuckDb: true,
      memoryMb: 2048,
      diskMb: 4096,
      // A run ends before the next one starts. Two at once would be safe, but the work of one would be wasted.
      timeout: Duration.minutes(Math.min(props.compactEvery.toMinutes(), 15)),
    });
    this.allowListing();
    this.allowOnBucket("s3:GetObject", RAW_PREFIX, TABLE_PREFIX, REGISTRY_KEY, REPLAYS_KEY);
    this.allowOnBucket("s3:PutObject", TABLE_PREFIX, REPLAYS_KEY);
    this.allowOnBucket("s3:DeleteObject", TABLE_PREFIX);

    const { stateMachineArn, stateMachineName } = props.waves;
    const resourceName = `${stateMachineName}:*`;
    const executions = {
      service: "states",
      resource: "execution",
      resourceName,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    };
    this.grant(["states:StartExecution"], [stateMachineArn]);
    this.grant(["states:DescribeExecution"], [Stack.of(this).formatArn(executions)]);
    acknowledgeExecutions(this, `<${logicalIdOf(props.waves)}.Name>:*`);
    this.function.addEnvironment("SENSORLAKE_STATE_MACHINE", stateMachineArn);
    this.configureWorkerCount(props.workers);
    this.runEvery(props.compactEvery);
  }
}
