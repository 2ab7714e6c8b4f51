import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Registry } from "../../shared/sources/registry.ts";
import { createToken } from "../../shared/sources/tokens.ts";
import { S3Store } from "../../shared/store/s3.ts";
import { startAws } from "./aws.js";
import { clientOf, throughHandlers } from "./client.js";
import { temporaryFolder } from "./folders.js";
import { startProxy } from "./proxy.js";
import { createQueue, pollerOf } from "./queue.js";
import { localStepFunctions, STATE_MACHINE_ARN } from "./step-functions.js";
import { resolved, synthesize } from "./synth.js";

/**
 * Synthesizes a stack, and has `start(stage, folder, variables)` run each of its functions against a local S3 and SQS
 * server. A function that dies gives 502, as the gateway would make of it.
 */
export async function deployLocally(context, start, moreVariables) {
  const folder = temporaryFolder();
  const aws = await startAws();
  const bucket = await aws.createBucket();
  const queueUrl = await createQueue();
  const stack = synthesize(join(folder, "out"), context);
  const lookUp = (id) =>
    id.startsWith("LakeBucket") ? bucket : id.startsWith("LakeWorkerWaves") ? STATE_MACHINE_ARN : queueUrl;
  const functions = {};
  const stepFunctions = localStepFunctions(stack, (request) => functions.Worker.invoke(request));
  const proxy = await startProxy(aws.url, stepFunctions.handle);
  onTestFinished(() =>
    Promise.all(Object.values(functions).map(({ stop }) => stop()))
      .then(proxy.close)
      .then(aws.close),
  );
  for (const name of ["Ingest", "Pack", "Compact", "Worker", "Alerts", "Api"]) {
    const stage = stack.stage(name);
    const endpoints = { AWS_ENDPOINT_URL_SFN: proxy.url, AWS_ENDPOINT_URL_LAMBDA: proxy.url };
    const variables = { ...resolved(stage.Environment.Variables, lookUp), ...endpoints, ...moreVariables };
    functions[name] = await start(stage, join(folder, name), variables);
  }

  const store = new S3Store(bucket);
  const send = throughHandlers((event) =>
    functions[event.rawPath.startsWith("/v1/ingest") ? "Ingest" : "Api"]
      .invoke(event)
      .catch((error) => ({ statusCode: 502, headers: {}, body: error.message })),
  );
  const { text: admin } = await createToken(new Registry(store), "admin");
  const drain = () => pollerOf(queueUrl, aws.url, "Pack").deliver((event) => functions.Pack.invoke(event));
  return { ...clientOf(send, admin), functions, stepFunctions, store, drain };
}
