import { Stack } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { CfnTopicRule } from "aws-cdk-lib/aws-iot";
import type * as kms from "aws-cdk-lib/aws-kms";
import * as logs from "aws-cdk-lib/aws-logs";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { iotRuleSql } from "../shared/raw/queue-message.ts";
import { sha256 } from "../shared/store/store.ts";
import { KEPT } from "./data-bucket.ts";
import { keyUseForQueue } from "./encryption.ts";

export interface IotRulesProps {
  /** For each topic filter, the source that its messages belong to. */
  readonly topics: Readonly<Record<string, string>>;
  readonly queue: sqs.IQueue;
  readonly encryptionKey: kms.IKey | undefined;
}

/** Topic rules that pass the exact bytes of IoT Core's messages to the queue. */
export class IotRules extends Construct {
  /**
   * Holds each message that the queue did not accept. It is in another service, which is unlikely to fail at the same
   * time.
   */
  readonly failures: logs.LogGroup;

  constructor(scope: Construct, id: string, { topics, queue, encryptionKey }: IotRulesProps) {
    super(scope, id);
    this.failures = new logs.LogGroup(this, "Failures", {
      retention: logs.RetentionDays.INFINITE,
      removalPolicy: KEPT,
    });
    const conditions = { StringEquals: { "aws:SourceAccount": Stack.of(this).account } };
    const role = new iam.Role(this, "Role", {
      assumedBy: new iam.ServicePrincipal("iot.amazonaws.com", { conditions }),
    });
    role.addToPolicy(new iam.PolicyStatement({ actions: ["sqs:SendMessage"], resources: [queue.queueArn] }));
    if (encryptionKey) role.addToPolicy(keyUseForQueue(encryptionKey, this, "send"));
    this.failures.grant(role, "logs:CreateLogStream", "logs:DescribeLogStreams", "logs:PutLogEvents");

    for (const [filter, source] of Object.entries(topics)) {
      // The id is derived from the filter, so that adding or reordering filters replaces no rule.
      const rule = new CfnTopicRule(this, `Rule${sha256(filter).slice(0, 8)}`, {
        topicRulePayload: {
          description: `sensorlake: ${filter} is of the source ${source}`,
          awsIotSqlVersion: "2016-03-23",
          sql: iotRuleSql(filter, source),
          actions: [{ sqs: { queueUrl: queue.queueUrl, roleArn: role.roleArn, useBase64: false } }],
          errorAction: { cloudwatchLogs: { logGroupName: this.failures.logGroupName, roleArn: role.roleArn } },
        },
      });
      // A rule that goes live before its role has permissions would drop messages.
      rule.node.addDependency(role);
    }
  }
}
