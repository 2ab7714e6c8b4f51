import { App, Stack, Validations } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { propsFromContext } from "./context.ts";
import { SensorLake } from "./sensor-lake.ts";

const app = new App();
const stack = new Stack(app, app.node.tryGetContext("stackName") ?? "SensorLake", {
  description: "sensorlake: keeps the exact bytes that devices send, and decodes them into readings",
});
new SensorLake(stack, "Lake", propsFromContext(stack));
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
