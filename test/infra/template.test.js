import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { settingsOf } from "../../infra/props.ts";
import { filesBelow, temporaryFolder } from "../support/folders.js";
import { resolved, synthesize } from "../support/synth.js";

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

test("the bucket is private, encrypted, TLS-only and versioned, and outlives the stack", () => {
  const [bucket] = ofType("AWS::S3::Bucket");
  expect(bucket).toMatchObject({ DeletionPolicy: "Retain", UpdateReplacePolicy: "Retain" });
  expect(Object.values(bucket.Properties.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
  expect(bucket.Properties).toMatchObject({ VersioningConfiguration: { Status: "Enabled" }, BucketEncryption: {} });
  for (const { Prefix } of bucket.Properties.LifecycleConfiguration.Rules) expect(Prefix).toMatch(/^(?!raw)[\w-]+\//);
  expect(ofType("AWS::S3::BucketPolicy")[0].Properties.PolicyDocument.Statement).toMatchObject([
    { Effect: "Deny", Condition: { Bool: { "aws:SecureTransport": "false" } } },
  ]);
});

test("ingest can only add to the log", () => {
  expect(rightsOf("Ingest")).toEqual(["s3:GetObject /config/sources.json", "s3:PutObject /raw/*"]);
});

test("the api changes no data", () => {
  expect(rightsOf("Api").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "s3:PutObject /config/replays.json",
    "s3:PutObject /config/sources.json",
  ]);
});

test("compaction runs every five minutes, and changes nothing of the log", () => {
  expect(ofType("AWS::Events::Rule")).toMatchObject([{ Properties: { ScheduleExpression: "rate(5 minutes)" } }]);
  expect(rightsOf("Compact").filter((right) => !/^s3:(GetObject|ListBucket)/.test(right))).toEqual([
    "s3:DeleteObject /table/*",
    "s3:PutObject /config/replays.json",
    "s3:PutObject /table/*",
  ]);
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
  expect(Properties.DefaultRouteSettings.ThrottlingRateLimit).toBe(2000);
  expect(Properties.RouteSettings.$default.ThrottlingRateLimit).toBe(50);
  expect(Properties.AccessLogSettings.Format).not.toMatch(/path/i);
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

test("a custom domain gets its mapping and record, and becomes the URL", () => {
  const custom = synthesize(temporaryFolder(), {
    domainName: "sensors.example.com",
    certificateArn: "arn:aws:acm:us-east-1:123456789012:certificate/12345678-1234-1234-1234-123456789012",
    hostedZoneId: "Z0123456789",
    hostedZoneName: "example.com",
  });
  expect(custom.ofType("AWS::ApiGatewayV2::ApiMapping")).toHaveLength(1);
  expect(custom.ofType("AWS::Route53::RecordSet")).toMatchObject([{ Properties: { Name: "sensors.example.com." } }]);
  expect(Object.values(custom.template.Outputs)).toContainEqual({
    Description: "sensorlake URL",
    Value: "https://sensors.example.com",
  });
});

test("wrong props are reported together", () => {
  expect(() => settingsOf({ ingestRate: 0, logRetention: 31 })).toThrow(/ingestRate must.*logRetention must/);
});
