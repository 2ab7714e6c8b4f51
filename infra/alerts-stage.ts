import { Duration } from "aws-cdk-lib";
import type * as sns from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import {
  ALERTS_MARKER_KEY,
  ALERTS_PREFIX,
  CHECKPOINTS_PREFIX,
  EVENTS_PREFIX,
  HISTORY_PREFIX,
} from "../shared/alerts/objects.ts";
import { RULES_KEY } from "../shared/alerts/rules.ts";
import { CHANNELS_KEY } from "../shared/alerts/sending/channels.ts";
import { DEVICES_PREFIX } from "../shared/devices/store.ts";
import { QUARANTINE_KEY } from "../shared/log-reader/quarantine.ts";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import { TABLE_PREFIX } from "../shared/table/keys.ts";
import { Stage, type StageProps } from "./stage.ts";

/** Evaluates the rules every minute, and sends their notifications. It can only write below `alerts/`, and to the quarantine. */
export class AlertsStage extends Stage {
  constructor(scope: Construct, id: string, props: StageProps & { readonly mail: sns.ITopic; readonly url: string }) {
    super(scope, id, props, {
      description: "sensorlake: evaluates alert rules, and notifies their channels",
      entries: { index: "functions/alerts/lambda" },
      withDuckDb: true,
      memoryMb: 2048,
      diskMb: 2048,
      timeout: Duration.minutes(2),
    });
    this.allowListing();
    this.allowOnBucket(
      "s3:GetObject",
      RAW_PREFIX,
      TABLE_PREFIX,
      ALERTS_PREFIX,
      REGISTRY_KEY,
      RULES_KEY,
      CHANNELS_KEY,
      DEVICES_PREFIX,
    );
    this.allowOnBucket("s3:PutObject", ALERTS_PREFIX, QUARANTINE_KEY);
    this.allowOnBucket("s3:DeleteObject", EVENTS_PREFIX, HISTORY_PREFIX, CHECKPOINTS_PREFIX, ALERTS_MARKER_KEY);
    this.grant(["sns:Publish", "sns:ListSubscriptionsByTopic"], [props.mail.topicArn]);
    this.function.addEnvironment("SENSORLAKE_MAIL_TOPIC", props.mail.topicArn);
    this.function.addEnvironment("SENSORLAKE_URL", props.url);
    this.runEvery(Duration.minutes(1));
  }
}
