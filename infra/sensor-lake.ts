import { CfnOutput } from "aws-cdk-lib";
import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type { Bucket } from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { ApiStage } from "./api-stage.ts";
import { Athena } from "./athena.ts";
import { CompactStage } from "./compact-stage.ts";
import { dataBucket } from "./data-bucket.ts";
import { Endpoint } from "./endpoint.ts";
import { IngestStage } from "./ingest-stage.ts";
import { type SensorLakeProps, settingsOf } from "./props.ts";

export type { DomainProps, SensorLakeProps } from "./props.ts";

/**
 * A whole sensorlake: the bucket, the functions and their endpoint. It is safe with no props.
 *
 * @example
 * const lake = new SensorLake(this, "Lake");
 * lake.bucket.grantRead(analyst);
 */
export class SensorLake extends Construct {
  readonly bucket: Bucket;
  readonly httpApi: HttpApi;
  readonly ingestFunction: lambda.Function;
  readonly apiFunction: lambda.Function;
  readonly compactFunction: lambda.Function;
  /** The name of the Glue database, which holds the table `readings`, and of the Athena workgroup. */
  readonly athenaName: string;
  /** Where devices and people reach it, without a closing slash. */
  readonly url: string;

  constructor(scope: Construct, id: string, props: SensorLakeProps = {}) {
    super(scope, id);
    const settings = settingsOf(props);
    this.bucket = dataBucket(this, "Bucket");

    const stage = { ...settings, bucket: this.bucket };
    this.ingestFunction = new IngestStage(this, "Ingest", stage).function;
    this.apiFunction = new ApiStage(this, "Api", stage).function;
    this.compactFunction = new CompactStage(this, "Compact", stage).function;
    this.athenaName = new Athena(this, "Athena", stage).name;

    const endpoint = new Endpoint(this, "Endpoint", {
      ...settings,
      ingest: this.ingestFunction,
      api: this.apiFunction,
    });
    this.httpApi = endpoint.httpApi;
    this.url = endpoint.url;

    // `sensorlake --stack` finds these by their descriptions.
    new CfnOutput(this, "Url", { description: "sensorlake URL", value: this.url });
    new CfnOutput(this, "BucketName", { description: "sensorlake bucket", value: this.bucket.bucketName });
    new CfnOutput(this, "AthenaName", {
      description: "sensorlake Athena database and workgroup",
      value: this.athenaName,
    });
  }
}
