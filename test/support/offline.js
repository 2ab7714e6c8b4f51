/** Keeps the AWS SDK and the CDK from reaching outward. */
export const OFFLINE = {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_REGION: "us-east-1",
  AWS_ENDPOINT_URL: "http://127.0.0.1:9",
  CDK_DISABLE_CLI_TELEMETRY: "true",
  CDK_DISABLE_VERSION_CHECK: "true",
};

export function goOffline() {
  for (const name of Object.keys(process.env)) if (/^(AWS|SENSORLAKE)_/.test(name)) delete process.env[name];
  Object.assign(process.env, OFFLINE);
}
