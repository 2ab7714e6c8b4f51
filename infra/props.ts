import { Duration, Size } from "aws-cdk-lib";
import type { ICertificate } from "aws-cdk-lib/aws-certificatemanager";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { IHostedZone } from "aws-cdk-lib/aws-route53";

export interface DomainProps {
  /** Such as `sensors.example.com`. */
  readonly name: string;
  /** For that name, in the stack's region. */
  readonly certificate: ICertificate;
  /**
   * The zone in which to create the name.
   * @default - no record is made, and an output gives the target for your own
   */
  readonly hostedZone?: IHostedZone;
}

export interface SensorLakeProps {
  /**
   * A name of your own. Flash it into devices, and they outlive any one stack.
   * @default - only the address that API Gateway gives
   */
  readonly domain?: DomainProps;
  /**
   * Requests a second on each ingest route, past which the gateway answers 429.
   * @default 2000, which is 100,000 devices that post once a minute
   */
  readonly ingestRate?: number;
  /**
   * Requests a second on all other routes together.
   * @default 50
   */
  readonly apiRate?: number;
  /**
   * How long logs are kept.
   * @default RetentionDays.ONE_MONTH
   */
  readonly logRetention?: RetentionDays;
  /**
   * How often new payloads go into the table, in whole minutes. Queries see them at once in any case.
   * @default Duration.minutes(5)
   */
  readonly compactEvery?: Duration;
  /**
   * The most that one Athena query may read.
   * @default Size.gibibytes(100), which costs about half a dollar
   */
  readonly athenaScanLimit?: Size;
}

type Optional = "domain";

/** The props with their defaults filled in. */
export type Settings = Required<Omit<SensorLakeProps, Optional>> & Pick<SensorLakeProps, Optional>;

/** Fills in the defaults, or throws with all that is wrong. */
export function settingsOf(props: SensorLakeProps): Settings {
  const { domain, ingestRate = 2000, apiRate = 50, logRetention = RetentionDays.ONE_MONTH } = props;
  const { compactEvery = Duration.minutes(5), athenaScanLimit = Size.gibibytes(100) } = props;
  const minutes = compactEvery.toMinutes({ integral: false });
  const isCount = (rate: number): boolean => Number.isInteger(rate) && rate > 0;
  const faults = [
    !isCount(ingestRate) && `ingestRate must be a whole number above 0, not ${ingestRate}`,
    !isCount(apiRate) && `apiRate must be a whole number above 0, not ${apiRate}`,
    !(logRetention in RetentionDays) &&
      `logRetention must be a number of days that CloudWatch offers, not ${logRetention}`,
    domain &&
      /[/:A-Z]/.test(domain.name.replace(/\$\{.*\}/, "")) &&
      `domain.name must be a host name in lower case, not ${domain.name}`,
    !isCount(minutes) && `compactEvery must be a whole number of minutes, not ${minutes}`,
    athenaScanLimit.toBytes() < 10_000_000 && "athenaScanLimit must be 10 MB or more",
  ].filter(Boolean);
  if (faults.length > 0) throw new Error(`SensorLake: ${faults.join("; ")}.`);
  return { domain, ingestRate, apiRate, logRetention, compactEvery, athenaScanLimit };
}
