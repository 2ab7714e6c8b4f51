import { Duration } from "aws-cdk-lib";
import type * as sns from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import { ACKNOWLEDGEMENTS_KEY } from "../shared/alerts/acknowledgements.ts";
import { ALERTS_PREFIX } from "../shared/alerts/objects.ts";
import { RULES_KEY } from "../shared/alerts/rules.ts";
import { CHANNELS_KEY } from "../shared/alerts/sending/channels.ts";
import { CHANGES_PREFIX } from "../shared/changes/record.ts";
import { REPLAYS_KEY } from "../shared/compaction/rebuild/replays.ts";
import { DASHBOARDS_KEY } from "../shared/dashboards/store.ts";
import { DEVICES_PREFIX } from "../shared/devices/store.ts";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { DEVICE_TOKENS_PREFIX } from "../shared/sources/device-tokens.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import { TABLE_PREFIX } from "../shared/table/keys.ts";
import { Stage, type StageProps } from "./stage.ts";

/** Serves the API and the console. It can read all data, but only write the configuration and acknowledgements. */
export class ApiStage extends Stage {
  constructor(
    scope: Construct,
    id: string,
    props: StageProps & { readonly mail: sns.ITopic; readonly buffered: boolean },
  ) {
    super(scope, id, props, {
      description: "sensorlake: answers queries, and manages sources, tokens and alerts",
      entries: { index: "functions/api/lambda", "sql-process": "shared/query/sql/sql-process" },
      withDuckDb: true,
      withConsole: true,
      // The most that new accounts usually allow.
      memoryMb: 3008,
      diskMb: 4096,
      timeout: Duration.seconds(29),
    });
    this.allowListing();
    const configuration = [
      REGISTRY_KEY,
      REPLAYS_KEY,
      RULES_KEY,
      CHANNELS_KEY,
      DASHBOARDS_KEY,
      DEVICE_TOKENS_PREFIX,
      DEVICES_PREFIX,
      CHANGES_PREFIX,
    ];
    this.allowOnBucket("s3:GetObject", RAW_PREFIX, TABLE_PREFIX, ALERTS_PREFIX, ...configuration);
    this.allowOnBucket("s3:PutObject", ...configuration, ACKNOWLEDGEMENTS_KEY);
    this.grant(["sns:Subscribe", "sns:Publish", "sns:ListSubscriptionsByTopic"], [props.mail.topicArn]);
    this.function.addEnvironment("SENSORLAKE_MAIL_TOPIC", props.mail.topicArn);
    this.function.addEnvironment("SENSORLAKE_MODE", props.buffered ? "buffered" : "direct");
    this.configureWorkerCount(props.workers);
  }
}
