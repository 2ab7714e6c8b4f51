import { cpSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import aslValidator from "asl-validator";
import { App, Duration, Stack } from "aws-cdk-lib";
import { Annotations, Match } from "aws-cdk-lib/assertions";
import { afterAll, describe, expect, test } from "vitest";
import { CONSOLE_PATHS } from "../../functions/api/console/serve.ts";
import { ROUTES } from "../../functions/api/routes.ts";
import { INFLUX_PATHS, INGEST_METHODS, INGEST_PATHS } from "../../functions/ingest/routes.ts";
import { propsFromContext } from "../../infra/context.ts";
import { checkBinding, lambdaBinding } from "../../infra/duckdb-binding.ts";
import { resolveSettings } from "../../infra/props.ts";
import { filesBelow, temporaryFolder } from "../support/folders.js";
import { ROOT } from "../support/process.js";
import { routerOf } from "../support/routes.js";
import { resolved, synthesize } from "../support/synth.js";

const { dependencies } = JSON.parse(readFileSync(`${ROOT}package.json`));
const folder = mkdtempSync(join(tmpdir(), "sensorlake-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
const { template, ofType, stage } = synthesize(folder);

/** A function's rights in the bucket, as `action key`. */
function rightsOf(name) {
  return resolved(stage(name).statements, () => "")
    .flatMap(({ Action, Resource }) =>
      [Action].flat().flatMap((action) => [Resource].flat().map((key) => `${action} ${key}`.trim())),
    )
    .filter((right) => !right.startsWith("logs:"))
    .sort();
}

const scheduleOf = (name) =>
  ofType("AWS::Events::Rule").find(({ id }) => id.startsWith(`Lake${name}`)).Properties.ScheduleExpression;

test("the bucket is private, encrypted, TLS-only and versioned, and outlives the stack unless its creation fails", () => {
  const [bucket] = ofType("AWS::S3::Bucket");
  expect(bucket).toMatchObject({ DeletionPolicy: "RetainExceptOnCreate", UpdateReplacePolicy: "Retain" });
  expect(Object.values(bucket.Properties.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
  expect(bucket.Properties).toMatchObject({ VersioningConfiguration: { Status: "Enabled" }, BucketEncryption: {} });
  for (const { Prefix } of bucket.Properties.LifecycleConfiguration.Rules) expect(Prefix).toMatch(/^(?!raw)[\w-]+\//);
  expect(ofType("AWS::S3::BucketPolicy")[0].Properties.PolicyDocument.Statement).toMatchObject([
    { Effect: "Deny", Condition: { Bool: { "aws:SecureTransport": "false" } } },
  ]);
});

test("the queues' TLS-only policies outlive the stack with them", () => {
  const kept = ofType("AWS::SQS::QueuePolicy").map(({ DeletionPolicy }) => DeletionPolicy);
  expect(kept).toEqual(["RetainExceptOnCreate", "RetainExceptOnCreate"]);
});

test("ingest can only add to the log", () => {
  expect(rightsOf("Ingest")).toEqual([
    "s3:GetObject /config/device-tokens/*",
    "s3:GetObject /config/sources.json",
    "s3:PutObject /raw/*",
  ]);
});

test("the api changes no data", () => {
  expect(rightsOf("Api").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "lambda:GetAccountSettings *",
    "s3:PutObject /alerts/acknowledgements.json",
    "s3:PutObject /config/alerts.json",
    "s3:PutObject /config/changes/*",
    "s3:PutObject /config/channels.json",
    "s3:PutObject /config/dashboards.json",
    "s3:PutObject /config/device-tokens/*",
    "s3:PutObject /config/devices/*",
    "s3:PutObject /config/replays.json",
    "s3:PutObject /config/sources.json",
    "sns:ListSubscriptionsByTopic",
    "sns:Publish",
    "sns:Subscribe",
  ]);
});

test("alerts run each minute and change only their own objects, and only they and the api can read the channels", () => {
  expect(scheduleOf("Alerts")).toBe("rate(1 minute)");
  expect(rightsOf("Alerts").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "s3:DeleteObject /alerts/events/*",
    "s3:DeleteObject /alerts/history/*",
    "s3:DeleteObject /alerts/run.json",
    "s3:DeleteObject /alerts/tracks/*",
    "s3:PutObject /alerts/*",
    "s3:PutObject /table/quarantine.json",
    "sns:ListSubscriptionsByTopic",
    "sns:Publish",
  ]);
  const readsChannels = (name) =>
    rightsOf(name).some((right) => /^s3:GetObject \/(config\/(channels|\*)|\*)/.test(right));
  expect(["Ingest", "Pack", "Compact", "Worker", "Alerts", "Api"].filter(readsChannels)).toEqual(["Alerts", "Api"]);
});

test("compaction runs every five minutes, and changes nothing of the log", () => {
  expect(scheduleOf("Compact")).toBe("rate(5 minutes)");
  expect(rightsOf("Compact").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "lambda:GetAccountSettings *",
    "s3:DeleteObject /table/*",
    "s3:PutObject /config/replays.json",
    "s3:PutObject /table/*",
    "states:DescribeExecution arn::states:::execution::*",
    "states:StartExecution",
  ]);
  const filters = ofType("AWS::Logs::MetricFilter").map(({ Properties }) => Properties);
  expect(filters.find(({ FilterPattern }) => FilterPattern.includes('"a job failed"')).LogGroupName).toEqual(
    stage("Compact").LoggingConfig.LogGroup,
  );
});

test("a worker cannot write the manifest, its pages or the log", () => {
  expect(rightsOf("Worker").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "s3:DeleteObject /table/tasks/*",
    ...["hidden", "latest", "payloads", "readings", "tasks"].map((folder) => `s3:PutObject /table/${folder}/*`),
  ]);
});

test("the state machine is a valid Distributed Map, with a bound on its workers and the catch-all retry last", () => {
  const [{ Properties }] = ofType("AWS::StepFunctions::StateMachine");
  const definition = JSON.parse(
    resolved(Properties.DefinitionString, () => "arn:aws:lambda:us-east-1:123456789012:function:w"),
  );
  expect(aslValidator(definition)).toMatchObject({ isValid: true });
  expect(aslValidator({ ...definition, StartAt: "Nowhere" }).isValid).toBe(false);
  const { ItemProcessor, MaxConcurrencyPath } = definition.States.Tasks;
  expect(MaxConcurrencyPath).toBe("$.workers");
  expect(ItemProcessor.ProcessorConfig).toEqual({ Mode: "DISTRIBUTED", ExecutionType: "STANDARD" });
  expect(ItemProcessor.States.RunTask.Retry.map(({ ErrorEquals }) => ErrorEquals)).toEqual([
    ["Lambda.TooManyRequestsException"],
    ["States.ALL"],
  ]);
});

test.each([0, 1.5, 10_001, Number.NaN])("workers: %d is refused", (workers) => {
  expect(() => resolveSettings({ workers })).toThrow("workers must be a whole number from 1 to 10,000");
});

test("functions run Node 24 on arm64, with no managed policy and no reserved concurrency", () => {
  for (const { Properties } of ofType("AWS::Lambda::Function")) {
    expect(Properties).toMatchObject({ Runtime: "nodejs24.x", Architectures: ["arm64"] });
    expect(Properties.ReservedConcurrentExecutions).toBeUndefined();
  }
  for (const { Properties } of ofType("AWS::IAM::Role")) expect(Properties.ManagedPolicyArns).toBeUndefined();
  for (const { Properties } of ofType("AWS::Logs::LogGroup")) expect(Properties.RetentionInDays).toBe(30);
});

test("the gateway throttles, and logs no path", () => {
  const [{ Properties }] = ofType("AWS::ApiGatewayV2::Stage");
  expect(Properties.DefaultRouteSettings).toEqual({ ThrottlingRateLimit: 2000, ThrottlingBurstLimit: 1250 });
  expect(Properties.RouteSettings.$default.ThrottlingRateLimit).toBe(50);
  expect(Properties.AccessLogSettings.Format).not.toMatch(/path/i);
});

test("a burst stays within the smallest region's quota as long as the rate does", () => {
  const bursts = [{ ingestRate: 100 }, { ingestRate: 2500 }, { ingestRate: 2501 }, { ingestBurst: 4000 }];
  expect(bursts.map((props) => resolveSettings(props).ingestBurst)).toEqual([200, 1250, 5000, 4000]);
});

test("compaction's alarm counts each failed run once, and goes off if there is no run", () => {
  const alarmOf = (name) => ofType("AWS::CloudWatch::Alarm").find(({ id }) => id.includes(name)).Properties;
  expect(alarmOf("CompactionBehind")).toMatchObject({
    Namespace: "AWS/Lambda",
    MetricName: "Errors",
    Dimensions: [{ Value: { Ref: stage("Compact").id } }],
    Period: 900,
    Threshold: 2,
    TreatMissingData: "breaching",
  });
});

test.each([
  ["PackFailed", ["Pack"], '$.level = "ERROR"'],
  ["SetAside", ["Compact", "Alerts", "Worker"], '$.message = "payload set aside"'],
  ["ChannelFailing", ["Alerts"], '$.message = "a channel has failed for an hour"'],
])("the alarm %s watches the logs of %s", (name, functions, pattern) => {
  const { MetricName } = ofType("AWS::CloudWatch::Alarm").find(({ id }) => id.includes(name)).Properties;
  const filters = ofType("AWS::Logs::MetricFilter").map(({ Properties }) => Properties);
  expect(filters.filter(({ MetricTransformations: [made] }) => made.MetricName === MetricName)).toMatchObject(
    functions.map((id) => ({
      LogGroupName: stage(id).LoggingConfig.LogGroup,
      FilterPattern: expect.stringContaining(pattern),
    })),
  );
});

test("the outputs give the URL and the bucket, and the template holds no token", () => {
  const descriptions = Object.values(template.Outputs).map(({ Description }) => Description);
  expect(descriptions).toEqual(expect.arrayContaining(["sensorlake URL", "sensorlake bucket"]));
  expect(JSON.stringify(template)).not.toMatch(/sl_\w{22}|ADMIN_TOKEN/);
});

test("ingest's bundle holds neither DuckDB nor the api's libraries", () => {
  const { asset } = stage("Ingest");
  for (const file of filesBelow(asset))
    expect(readFileSync(join(asset, file), "latin1")).not.toMatch(/duckdb|hono|valibot/i);
});

test("a custom domain gets its mapping and record, and becomes the URL; and memory can be capped", () => {
  const custom = synthesize(temporaryFolder(), {
    domainName: "sensors.example.com",
    certificateArn: "arn:aws:acm:us-east-1:123456789012:certificate/12345678-1234-1234-1234-123456789012",
    hostedZoneId: "Z0123456789",
    hostedZoneName: "example.com",
    maxMemoryMb: 600,
  });
  expect(["Ingest", "Pack", "Compact", "Api"].map((name) => custom.stage(name).MemorySize)).toEqual([
    600, 512, 600, 600,
  ]);
  expect(custom.ofType("AWS::ApiGatewayV2::ApiMapping")).toHaveLength(1);
  expect(custom.ofType("AWS::Route53::RecordSet")).toMatchObject([{ Properties: { Name: "sensors.example.com." } }]);
  expect(Object.values(custom.template.Outputs)).toContainEqual({
    Description: "sensorlake URL",
    Value: "https://sensors.example.com",
  });
});

test("a hosted zone without a domain name gets a warning", () => {
  const context = { hostedZoneId: "Z0123456789", hostedZoneName: "example.com" };
  const stack = new Stack(new App({ context, outdir: temporaryFolder() }));
  expect(propsFromContext(stack).domain).toBeUndefined();
  const warnings = Annotations.fromStack(stack).findWarning("*", Match.stringLikeRegexp("hostedZoneId has no effect"));
  expect(warnings).toHaveLength(1);
});

test("wrong props are reported together", () => {
  expect(() => resolveSettings({ ingestRate: 0, logRetention: 31 })).toThrow(/ingestRate must.*logRetention must/);
});

test("every path that a handler serves is routed to it", () => {
  const route = routerOf({ template, ofType });
  const filled = (path) => path.replace(/\{\w+\}/g, "x");
  for (const { method, path } of ROUTES) {
    expect(route(method, filled(path)), path).toBe("Api");
  }
  for (const path of Object.keys(CONSOLE_PATHS)) expect(route("GET", path)).toBe("Api");
  for (const path of [
    ...INGEST_PATHS.map(filled),
    "/v1/ingest/x/",
    "/api/v1/x/telemetry/",
    "/v1/relay",
    ...Object.values(INFLUX_PATHS).flat(),
  ]) {
    for (const method of INGEST_METHODS) {
      expect(route(method, path), path).toBe("Ingest");
    }
  }
});

test.each(["Api", "Compact", "Alerts"])(
  "the asset of %s has DuckDB for arm64 and no other native code, and fits Lambda",
  (name) => {
    const { asset } = stage(name);
    const files = filesBelow(asset).map((file) => [file, readFileSync(join(asset, file))]);
    const AARCH64 = 183;
    const native = files
      .filter(([, bytes]) => bytes.toString("latin1", 0, 4) === "\x7fELF")
      .map(([file, bytes]) => [file, bytes.readUInt16LE(18)]);
    const binding = "node_modules/@duckdb/node-bindings-linux-arm64";
    expect(native).toEqual([
      [`${binding}/duckdb.node`, AARCH64],
      [`${binding}/libduckdb.so`, AARCH64],
    ]);
    expect(JSON.parse(readFileSync(join(asset, binding, "package.json"))).version).toBe(
      dependencies["@duckdb/node-api"],
    );
    expect(files.reduce((sum, [file]) => sum + statSync(join(asset, file)).size, 0)).toBeLessThan(250 * 2 ** 20);

    // Lambda's Amazon Linux 2023 has glibc 2.34.
    const needed = files.flatMap(([, bytes]) =>
      [...bytes.toString("latin1").matchAll(/GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor)),
    );
    expect(needed.length > 0).toBe(true);
    expect(Math.max(...needed) <= 34).toBe(true);
  },
);

test("a copy of DuckDB's library with a changed or an added file is refused", () => {
  const copy = join(folder, "binding");
  cpSync(lambdaBinding(), copy, { recursive: true });
  const { version } = JSON.parse(readFileSync(join(copy, "package.json"), "utf8"));
  checkBinding(copy, version);
  writeFileSync(join(copy, "extra.js"), "");
  expect(() => checkBinding(copy, version)).toThrow("that sensorlake knows");
  rmSync(join(copy, "extra.js"));
  writeFileSync(join(copy, "duckdb.node"), "\0", { flag: "a" });
  expect(() => checkBinding(copy, version)).toThrow("that sensorlake knows");
});

const KEY_ARN = "arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab";

describe("with every option", () => {
  const full = synthesize(join(folder, "full"), {
    buffered: true,
    functionUrl: true,
    iotTopics: "tele/+/SENSOR=plugs,a=b/#=barn",
    alarmEmail: "ops@example.com",
    retentionDays: 400,
    kmsKeyArn: KEY_ARN,
  });

  test("a KMS key encrypts the bucket, the queues and Athena's results, and only S3 and SQS may use it for a role", () => {
    expect(full.ofType("AWS::S3::Bucket")[0].Properties.BucketEncryption.ServerSideEncryptionConfiguration).toEqual([
      { BucketKeyEnabled: true, ServerSideEncryptionByDefault: { SSEAlgorithm: "aws:kms", KMSMasterKeyID: KEY_ARN } },
    ]);
    expect(full.ofType("AWS::SQS::Queue").map(({ Properties }) => Properties.KmsMasterKeyId)).toEqual([
      KEY_ARN,
      KEY_ARN,
    ]);
    const [{ Properties: workGroup }] = full.ofType("AWS::Athena::WorkGroup");
    expect(workGroup.WorkGroupConfiguration.ResultConfiguration.EncryptionConfiguration).toEqual({
      EncryptionOption: "SSE_KMS",
      KmsKey: KEY_ARN,
    });

    const uses = full.ofType("AWS::IAM::Policy").flatMap(({ id, Properties }) =>
      Properties.PolicyDocument.Statement.filter(({ Resource }) => Resource === KEY_ARN).map(
        ({ Action, Condition }) => {
          const [service] = /s3|sqs/.exec(JSON.stringify(Condition.StringEquals["kms:ViaService"]));
          return `${/^Lake(\w+?)Role/.exec(id)[1]} ${service} ${Action}`;
        },
      ),
    );
    const both = "kms:Decrypt,kms:GenerateDataKey";
    expect(uses.sort()).toEqual(
      [
        ...["Alerts", "Api", "Compact", "Ingest", "Pack", "Worker"].map((name) => `${name} s3 ${both}`),
        `Ingest sqs ${both}`,
        `Iot sqs ${both}`,
        "Pack sqs kms:Decrypt",
      ].sort(),
    );
  });

  test("retention expires raw objects by a rule, later than their readings, and gives no function a right to them", () => {
    const { Rules } = full.ofType("AWS::S3::Bucket")[0].Properties.LifecycleConfiguration;
    expect(Rules.filter(({ Prefix }) => Prefix === "raw/")).toMatchObject([
      { ExpirationInDays: 403, NoncurrentVersionExpiration: { NoncurrentDays: 7 } },
      { ExpiredObjectDeleteMarker: true },
    ]);
    expect(full.stage("Compact").Environment.Variables.SENSORLAKE_RETENTION_DAYS).toBe("400");
    const statements = full.ofType("AWS::IAM::Policy").flatMap(({ Properties }) => Properties.PolicyDocument.Statement);
    expect(
      statements.map((one) => JSON.stringify(one)).filter((text) => /s3:Delete/.test(text) && /raw|Version/.test(text)),
    ).toEqual([]);
    expect(() => resolveSettings({ retention: Duration.minutes(5) })).toThrow(
      /retention must be a whole number of days/,
    );
  });

  test("the resources that hold data keep their logical ids, so that no upgrade or change of mode replaces them", () => {
    for (const { ofType: of } of [{ ofType }, full]) {
      const kept = [...of("AWS::S3::Bucket"), ...of("AWS::SQS::Queue"), ...of("AWS::ApiGatewayV2::Api")];
      expect(kept.map(({ id, DeletionPolicy }) => [id, DeletionPolicy])).toEqual([
        ["LakeBucketB1D32E10", "RetainExceptOnCreate"],
        ["LakePackDeadLettersE6F48720", "RetainExceptOnCreate"],
        ["LakePackQueueF4B0A1C5", "RetainExceptOnCreate"],
        ["LakeEndpointHttpApi62146A90", undefined],
      ]);
    }
  });

  test("the queue keeps payloads for 14 days, and hands them over in large batches", () => {
    const [deadLetters, queue] = full.ofType("AWS::SQS::Queue");
    expect([deadLetters, queue].map(({ Properties }) => Properties.MessageRetentionPeriod)).toEqual([
      1_209_600, 1_209_600,
    ]);
    expect(queue.Properties.RedrivePolicy.deadLetterTargetArn["Fn::GetAtt"][0]).toBe(deadLetters.id);
    const [{ Properties: source }] = full.ofType("AWS::Lambda::EventSourceMapping");
    expect(source).toMatchObject({ BatchSize: 10_000, FunctionResponseTypes: ["ReportBatchItemFailures"] });
    expect(queue.Properties.VisibilityTimeout).toBe(
      6 * full.stage("Pack").Timeout + source.MaximumBatchingWindowInSeconds,
    );
  });

  test("each filter for IoT Core gets a rule that feeds the queue and keeps its failures, and by default there is none", () => {
    const rules = full.ofType("AWS::IoT::TopicRule").map(({ Properties }) => Properties.TopicRulePayload);
    const failures = full.ofType("AWS::Logs::LogGroup").find(({ id }) => id.includes("IotFailures"));
    expect(rules).toMatchObject(
      [/'plugs' AS source.*encode\(\*, 'base64'\).* FROM 'tele\/\+\/SENSOR'$/, /'barn' AS source.* FROM 'a=b\/#'$/].map(
        (sql) => ({
          Sql: expect.stringMatching(sql),
          AwsIotSqlVersion: "2016-03-23",
          Actions: [{ Sqs: { QueueUrl: { Ref: "LakePackQueueF4B0A1C5" } } }],
          ErrorAction: { CloudwatchLogs: { LogGroupName: { Ref: failures.id } } },
        }),
      ),
    );
    expect(failures.DeletionPolicy).toBe("RetainExceptOnCreate");
    expect(failures.Properties?.RetentionInDays).toBeUndefined();
    expect(JSON.stringify(template)).not.toMatch(/iot/i);
    expect(() => resolveSettings({ iotTopics: { "a' OR": "x", "a/#/b": "x", ok: "Bad Name" } })).toThrow(
      /a' OR.*a\/#\/b.*Bad Name/,
    );
  });

  test("the function URL is ingest's, with both permissions that it needs", () => {
    expect(ofType("AWS::Lambda::Url")).toEqual([]);
    expect(full.ofType("AWS::Lambda::Url")[0].Properties.TargetFunctionArn["Fn::GetAtt"][0]).toEqual(
      full.stage("Ingest").id,
    );
    const open = full
      .ofType("AWS::Lambda::Permission")
      .map(({ Properties }) => Properties)
      .filter(({ Principal }) => Principal === "*");
    expect(open).toMatchObject([
      { Action: "lambda:InvokeFunctionUrl" },
      { Action: "lambda:InvokeFunction", InvokedViaFunctionUrl: true },
    ]);
  });

  test("each alarm goes to the e-mail address, and has its section in the manual", () => {
    const [{ Properties: subscription }] = full.ofType("AWS::SNS::Subscription");
    expect(subscription).toMatchObject({ Protocol: "email", Endpoint: "ops@example.com" });
    const alarms = full.ofType("AWS::CloudWatch::Alarm").map(({ Properties }) => Properties);
    for (const { AlarmActions } of alarms) expect(AlarmActions).toEqual([subscription.TopicArn]);
    const sections = [...readFileSync(`${ROOT}docs/reference/operations.md`, "utf8").matchAll(/^### (\w+)$/gm)].map(
      ([, name]) => name,
    );
    expect(alarms.map(({ AlarmDescription }) => /See "(\w+)"/.exec(AlarmDescription)[1]).sort()).toEqual(
      sections.sort(),
    );
  });
});
