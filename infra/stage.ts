import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Duration, RemovalPolicy, Size, Validations } from "aws-cdk-lib";
import * as events from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as kms from "aws-cdk-lib/aws-kms";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as logs from "aws-cdk-lib/aws-logs";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { type BundleSpec, bundle } from "./bundle.ts";
import { keyUseForBucket } from "./encryption.ts";
import { acknowledgeWildcard, logicalIdOf } from "./wildcards.ts";

/** The props that every stage gets. */
export interface StageProps {
  readonly bucket: s3.Bucket;
  readonly logRetention: logs.RetentionDays;
  readonly maxMemory?: Size | undefined;
  readonly workers?: number | undefined;
  readonly encryptionKey?: kms.IKey | undefined;
}

export interface StageSpec extends BundleSpec {
  readonly description: string;
  readonly memoryMb: number;
  readonly diskMb?: number;
  readonly timeout: Duration;
}

type ObjectAction = "s3:GetObject" | "s3:PutObject" | "s3:DeleteObject";

/** A function of the pipeline with its own log group, and a role that starts with no other permission. */
export abstract class Stage extends Construct {
  readonly function: lambda.Function;
  readonly logGroup: logs.LogGroup;
  readonly #role: iam.Role;
  readonly #bucket: s3.Bucket;

  protected constructor(
    scope: Construct,
    id: string,
    { bucket, logRetention, maxMemory, encryptionKey }: StageProps,
    spec: StageSpec,
  ) {
    super(scope, id);
    const { description, memoryMb, diskMb, timeout } = spec;
    const logGroup = new logs.LogGroup(this, "Logs", { retention: logRetention, removalPolicy: RemovalPolicy.DESTROY });
    this.logGroup = logGroup;
    this.#bucket = bucket;
    this.#role = new iam.Role(this, "Role", { assumedBy: new iam.ServicePrincipal("lambda.amazonaws.com") });
    logGroup.grantWrite(this.#role);
    if (encryptionKey) this.#role.addToPolicy(keyUseForBucket(encryptionKey, bucket));

    const folder = mkdtempSync(join(tmpdir(), "sensorlake-bundle-"));
    try {
      bundle(spec, folder);
      this.function = new lambda.Function(this, "Function", {
        description,
        runtime: lambda.Runtime.NODEJS_24_X,
        architecture: lambda.Architecture.ARM_64,
        code: lambda.Code.fromAsset(folder),
        handler: "index.handler",
        memorySize: Math.min(memoryMb, maxMemory?.toMebibytes() ?? Infinity),
        ephemeralStorageSize: diskMb === undefined ? undefined : Size.mebibytes(diskMb),
        timeout,
        role: this.#role,
        logGroup,
        loggingFormat: lambda.LoggingFormat.JSON,
        // Lambda's own log lines for each request would cost more than everything else that is logged.
        systemLogLevelV2: lambda.SystemLogLevel.WARN,
        environment: { SENSORLAKE_BUCKET: bucket.bucketName, ...(diskMb && { SENSORLAKE_DISK_MB: String(diskMb) }) },
      });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
    Validations.of(this.function).acknowledge({
      id: "AwsSolutions-L1",
      reason: "Node 24 is the runtime that the tests run on, and Lambda supports it until April 2028.",
    });
  }

  /** Allows one action on keys of the bucket. A key that ends in `/` means everything below it. */
  protected allowOnBucket(action: ObjectAction, ...keys: readonly string[]): void {
    const patterns = keys.map((key) => (key.endsWith("/") ? `${key}*` : key));
    this.grant(
      [action],
      patterns.map((pattern) => this.#bucket.arnForObjects(pattern)),
    );
    const bucketId = logicalIdOf(this.#bucket);
    for (const pattern of patterns.filter((key) => key.endsWith("*"))) {
      const reason = "Keys under this prefix are made at run time, so they cannot be listed in the policy.";
      acknowledgeWildcard(this.#role, `<${bucketId}.Arn>/${pattern}`, reason);
    }
  }

  /**
   * This is not limited to a prefix. Without the permission on the whole bucket, S3 answers 403 and not 404 for a
   * missing key.
   */
  protected allowListing(): void {
    this.grant(["s3:ListBucket"], [this.#bucket.bucketArn]);
  }

  /** Tells the function how many workers there are, or lets it ask for the account's concurrency to work that out. */
  protected configureWorkerCount(workers: number | undefined): void {
    if (workers !== undefined) {
      this.function.addEnvironment("SENSORLAKE_WORKERS", String(workers));
      return;
    }
    this.grant(["lambda:GetAccountSettings"], ["*"]);
    acknowledgeWildcard(this.#role, "*", "GetAccountSettings has no resource of its own.");
  }

  protected runEvery(period: Duration): void {
    // The next run is the retry.
    this.function.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.minutes(1) });
    new events.Rule(this, "Schedule", {
      schedule: events.Schedule.rate(period),
      targets: [new LambdaFunction(this.function)],
    });
  }

  protected grant(actions: string[], resources: string[]): void {
    this.#role.addToPolicy(new iam.PolicyStatement({ actions, resources }));
  }
}
