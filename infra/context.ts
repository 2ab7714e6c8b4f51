import { Annotations, Duration, Size, type Stack } from "aws-cdk-lib";
import { Certificate } from "aws-cdk-lib/aws-certificatemanager";
import { Key } from "aws-cdk-lib/aws-kms";
import { HostedZone } from "aws-cdk-lib/aws-route53";
import type { DomainProps, SensorLakeProps } from "./props.ts";

/** Reads the construct's props from `cdk deploy -c name=value` or from cdk.json. */
export function propsFromContext(stack: Stack): SensorLakeProps {
  const text = (name: string): string | undefined => stack.node.tryGetContext(name)?.toString();
  const number = (name: string): number | undefined => (text(name) === undefined ? undefined : Number(text(name)));

  const flag = (name: string): boolean => {
    if (!["true", "false", undefined].includes(text(name)))
      throw new Error(`-c ${name} takes true or false, not ${text(name)}.`);
    return text(name) === "true";
  };

  /** Reads two settings that must be given together. */
  const pair = (a: string, b: string): [string, string] | undefined => {
    const first = text(a);
    const second = text(b);
    if (first && second) return [first, second];
    if (first || second) throw new Error(`Give both -c ${a}=… and -c ${b}=…, or neither.`);
    return undefined;
  };

  /** In cdk.json this is an object. On the command line it is JSON or `filter=source,filter=source`. */
  const iotTopics = (): Record<string, string> | undefined => {
    const given: unknown = stack.node.tryGetContext("iotTopics");
    if (typeof given !== "string") return given as Record<string, string> | undefined;
    if (given.startsWith("{")) return JSON.parse(given);
    return Object.fromEntries(
      given
        .split(",")
        .filter(Boolean)
        .map((pair) => pair.trim().split(/=(?=[^=]*$)/)),
    );
  };

  const domain = (): DomainProps | undefined => {
    const [name, certificateArn] = pair("domainName", "certificateArn") ?? [];
    const [hostedZoneId, zoneName = ""] = pair("hostedZoneId", "hostedZoneName") ?? [];
    if (hostedZoneId && !name)
      Annotations.of(stack).addWarningV2(
        "sensorlake:zoneWithoutDomain",
        "-c hostedZoneId has no effect without -c domainName=… and -c certificateArn=….",
      );
    if (!name || !certificateArn) return undefined;
    return {
      name,
      certificate: Certificate.fromCertificateArn(stack, "Certificate", certificateArn),
      hostedZone: hostedZoneId
        ? HostedZone.fromHostedZoneAttributes(stack, "Zone", { hostedZoneId, zoneName })
        : undefined,
    };
  };

  const minutes = number("compactEveryMinutes");
  const gibibytes = number("athenaScanLimitGiB");
  const megabytes = number("maxMemoryMb");
  const days = number("retentionDays");
  if (days !== undefined && !(days >= 1))
    throw new Error(`-c retentionDays takes a number of days, not ${text("retentionDays")}.`);
  const keyArn = text("kmsKeyArn");
  // An IAM policy cannot name a key by its alias.
  if (keyArn !== undefined && !/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/.test(keyArn))
    throw new Error(`-c kmsKeyArn takes the ARN of a key, such as arn:aws:kms:REGION:ACCOUNT:key/ID, not ${keyArn}.`);
  return {
    encryptionKey: keyArn === undefined ? undefined : Key.fromKeyArn(stack, "Key", keyArn),
    retention: days === undefined ? undefined : Duration.days(days),
    buffered: flag("buffered"),
    functionUrl: flag("functionUrl"),
    iotTopics: iotTopics(),
    alarmEmail: text("alarmEmail"),
    domain: domain(),
    ingestRate: number("ingestRate"),
    ingestBurst: number("ingestBurst"),
    apiRate: number("apiRate"),
    workers: number("workers"),
    logRetention: number("logRetentionDays"),
    compactEvery: minutes === undefined ? undefined : Duration.minutes(minutes),
    athenaScanLimit: gibibytes === undefined ? undefined : Size.gibibytes(gibibytes),
    maxMemory: megabytes === undefined ? undefined : Size.mebibytes(megabytes),
  };
}
