import { Duration, Names, Stack } from "aws-cdk-lib";
import * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import * as iam from "aws-cdk-lib/aws-iam";
import * as logs from "aws-cdk-lib/aws-logs";
import * as sns from "aws-cdk-lib/aws-sns";
import { EmailSubscription } from "aws-cdk-lib/aws-sns-subscriptions";
import { Construct } from "constructs";
import { CHANNEL_FAILING, JOB_FAILED, SET_ASIDE } from "../functions/log.ts";
import type { PackStage } from "./pack-stage.ts";
import type { Settings } from "./props.ts";
import type { Stage } from "./stage.ts";

export interface AlarmsProps extends Settings {
  readonly ingest: Stage;
  readonly compact: Stage;
  readonly worker: Stage;
  readonly alerts: Stage;
  readonly pack: PackStage;
  readonly accessLogs: logs.ILogGroup;
  readonly iotFailures: logs.ILogGroup | undefined;
}

/** Matches a function's own error log, and Lambda's report of a crash or a timeout. */
const FAILED = '{ $.level = "ERROR" || $.record.status = "error" || $.record.status = "timeout" }';

const WAS_SET_ASIDE = `{ $.message = "${SET_ASIDE}" }`;

/**
 * The alarms. docs/reference/operations.md has a section for each. Most count log lines, because such a metric costs nothing
 * while no line matches.
 */
export class Alarms extends Construct {
  readonly topic: sns.Topic;

  constructor(scope: Construct, id: string, props: AlarmsProps) {
    super(scope, id);
    const { ingest, compact, pack, accessLogs } = props;
    this.topic = new sns.Topic(this, "Topic", { enforceSSL: true });
    // The topic's own policy replaces the default one, which allowed CloudWatch to publish.
    this.topic.addToResourcePolicy(
      new iam.PolicyStatement({
        principals: [new iam.ServicePrincipal("cloudwatch.amazonaws.com")],
        actions: ["sns:Publish"],
        resources: [this.topic.topicArn],
        conditions: { StringEquals: { "aws:SourceAccount": Stack.of(this).account } },
      }),
    );
    if (props.alarmEmail) this.topic.addSubscription(new EmailSubscription(props.alarmEmail));

    const gatewayFailed = '{ $.status = "5*" && $.route != "$default" }';
    const failures = this.#countLines("IngestFailures", [ingest.logGroup, FAILED], [accessLogs, gatewayFailed]);
    this.#alarm("IngestFailed", "Payloads could not be stored, and devices were told to send them again.", failures);
    this.#alarm(
      "Throttled",
      "The gateway turned requests away with 429.",
      this.#countLines("Throttles", [accessLogs, '{ $.status = "429" }']),
    );
    // Lambda counts one error for a failed run, however it ends, and reports zero for a good one. So missing data means
    // that nothing ran.
    const period = Duration.minutes(3 * props.compactEvery.toMinutes());
    this.#alarm(
      "CompactionBehind",
      "Compaction fails, cannot keep up or does not run. Nothing is lost, but queries slow down.",
      compact.function.metricErrors({ period }),
      { threshold: 2, treatMissingData: cloudwatch.TreatMissingData.BREACHING },
    );
    this.#alarm(
      "SetAside",
      "A payload was left out so that the others could go on, or a replay or another job failed. The table is intact.",
      this.#countLines(
        "SetAsides",
        [compact.logGroup, `{ $.message = "${SET_ASIDE}" || $.message = "${JOB_FAILED}" }`],
        [props.alerts.logGroup, WAS_SET_ASIDE],
        [props.worker.logGroup, WAS_SET_ASIDE],
      ),
    );
    this.#alarm(
      "AlertsFailed",
      "Alert rules fail, cannot keep up or do not run, so nobody is notified.",
      props.alerts.function.metricErrors({ period: Duration.minutes(10) }),
      { threshold: 5, treatMissingData: cloudwatch.TreatMissingData.BREACHING },
    );
    // A receiver may ask for up to an hour between attempts.
    this.#alarm(
      "ChannelFailing",
      "A channel has taken no alert for an hour. Its messages wait.",
      this.#countLines("ChannelFailures", [props.alerts.logGroup, `{ $.message = "${CHANNEL_FAILING}" }`]),
      { evaluationPeriods: 13, datapointsToAlarm: 1 },
    );

    // A failed batch is delivered again within four minutes, so a lasting failure shows in every period.
    this.#alarm(
      "PackFailed",
      "Acknowledged payloads cannot be written to the bucket. They wait in the queue.",
      this.#countLines("PackFailures", [pack.logGroup, FAILED]),
      { evaluationPeriods: 2 },
    );
    const dead = pack.deadLetters.metricApproximateNumberOfMessagesVisible();
    this.#alarm("DeadLetters", "Acknowledged payloads could not be packed. Move them back within 14 days.", dead);

    if (props.functionUrl) {
      this.#alarm(
        "FunctionThrottled",
        "Lambda turned requests to the function URL away.",
        ingest.function.metricThrottles(),
      );
    }
    if (props.iotFailures) {
      this.#alarm(
        "IotFailed",
        "IoT Core could not hand acknowledged messages to the queue. They are kept, and must be sent again.",
        this.#countLines("IotFailures", [props.iotFailures, '{ $.ruleName = "*" }']),
      );
    }
    if (props.buffered || props.iotFailures) {
      const age = pack.queue.metricApproximateAgeOfOldestMessage();
      this.#alarm("QueueBehind", "Acknowledged payloads have waited in the queue for a quarter of an hour.", age, {
        threshold: 900,
      });
    }
  }

  /** A metric that counts the matching lines in any of these log groups. */
  #countLines(metricName: string, ...filters: readonly [logs.ILogGroup, string][]): cloudwatch.Metric {
    const namespace = `sensorlake/${Names.uniqueId(this)}`;
    for (const [index, [logGroup, pattern]] of filters.entries()) {
      const filterPattern = logs.FilterPattern.literal(pattern);
      new logs.MetricFilter(this, `${metricName}${index}`, {
        logGroup,
        filterPattern,
        metricNamespace: namespace,
        metricName,
      });
    }
    return new cloudwatch.Metric({ namespace, metricName, statistic: cloudwatch.Stats.SUM });
  }

  #alarm(
    id: string,
    meaning: string,
    metric: cloudwatch.Metric,
    settings: Partial<cloudwatch.CreateAlarmOptions> = {},
  ): void {
    const alarm = new cloudwatch.Alarm(this, id, {
      alarmDescription: `${meaning} See "${id}" in sensorlake's docs/reference/operations.md.`,
      metric,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: cloudwatch.TreatMissingData.NOT_BREACHING,
      ...settings,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
  }
}
