import { Duration } from "aws-cdk-lib";
import { FunctionUrlAuthType } from "aws-cdk-lib/aws-lambda";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { RAW_PREFIX } from "../shared/raw/key.ts";
import { DEVICE_TOKENS_PREFIX } from "../shared/sources/device-tokens.ts";
import { REGISTRY_KEY } from "../shared/sources/registry.ts";
import type { BundleSpec } from "./bundle.ts";
import { keyUseForQueue } from "./encryption.ts";
import type { Settings } from "./props.ts";
import { Stage, type StageProps } from "./stage.ts";

export const INGEST_BUNDLE: BundleSpec = {
  entries: { index: "functions/ingest/lambda" },
  keepWhole: "shared/codec/decode",
};

/** Stores what devices post. It can add to the raw log, but can neither read nor list it. */
export class IngestStage extends Stage {
  /** The function URL, which ends in a slash. Undefined unless the prop `functionUrl` asks for one. */
  readonly url: string | undefined;

  constructor(scope: Construct, id: string, props: StageProps & Settings & { readonly queue: sqs.IQueue }) {
    super(scope, id, props, {
      description: "sensorlake: stores what devices post",
      ...INGEST_BUNDLE,
      // Enough for a payload at the limits. Most of a request is spent waiting for S3, and that time is billed by the
      // megabyte.
      memoryMb: 768,
      // Just under the 30 s for which API Gateway waits.
      timeout: Duration.seconds(29),
    });
    this.allowOnBucket("s3:GetObject", REGISTRY_KEY, DEVICE_TOKENS_PREFIX);
    this.allowOnBucket("s3:PutObject", RAW_PREFIX);
    if (props.buffered) {
      this.grant(["sqs:SendMessage"], [props.queue.queueArn]);
      if (props.encryptionKey) this.function.addToRolePolicy(keyUseForQueue(props.encryptionKey, this, "send"));
      this.function.addEnvironment("SENSORLAKE_QUEUE_URL", props.queue.queueUrl);
    }
    // The function checks tokens itself.
    this.url = props.functionUrl ? this.function.addFunctionUrl({ authType: FunctionUrlAuthType.NONE }).url : undefined;
  }
}
