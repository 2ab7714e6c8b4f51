import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { sqsQueue } from "../../../shared/raw/queue.ts";
import { S3Store } from "../../../shared/store/s3.ts";
import { startAws } from "../../support/aws.js";
import { startProxy } from "../../support/proxy.js";
import { createQueue } from "../../support/queue.js";

let aws;
let bucket;
beforeAll(async () => {
  aws = await startAws();
  bucket = await aws.createBucket();
  await new S3Store(bucket).put("k", Buffer.from("v"));
});
afterAll(() => aws.close());

/** Points new clients at a proxy, and returns the list of the connections on which its requests came. */
async function through(handle) {
  const connections = [];
  const proxy = await startProxy(aws.url, (_, exchange) => {
    connections.push(exchange.response.socket);
    return handle(exchange) ?? exchange.pass().then(exchange.answer);
  });
  vi.stubEnv("AWS_ENDPOINT_URL", proxy.url);
  onTestFinished(() => [proxy.close(), vi.unstubAllEnvs(), vi.useRealTimers()]);
  return connections;
}

const many = (count, call) => Promise.all(Array.from({ length: count }, call));

test.each([
  [
    "S3",
    async () => {
      const store = new S3Store(bucket);
      return () => store.get("k");
    },
  ],
  [
    "SQS",
    async () => {
      const enqueue = sqsQueue(await createQueue());
      return () => enqueue("m");
    },
  ],
])("after a freeze, %s is not tried on a connection from before", async (_, open) => {
  const purged = new Set();
  const connections = await through(({ response }) =>
    purged.has(response.socket) ? response.socket.resetAndDestroy() : undefined,
  );
  const call = await open();
  await many(20, call);
  for (const connection of connections.splice(0)) purged.add(connection);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 300_000 });
  await call();
  await call();
  expect(purged.size).toBeGreaterThan(4);
  expect(connections).toHaveLength(2);
  expect(new Set(connections).size).toBe(1);
});

test("a list that S3 is silent about for three seconds succeeds", async () => {
  await through(({ pass, answer }) => sleep(3000).then(pass).then(answer));
  expect(await Array.fromAsync(new S3Store(bucket).list(""))).toEqual(["k"]);
});

test("a pool that has died unnoticed costs one attempt", async () => {
  const purged = new Set();
  const connections = await through(({ response }) =>
    purged.has(response.socket) ? response.socket.resetAndDestroy() : undefined,
  );
  const store = new S3Store(bucket);
  await many(20, () => store.get("k"));
  for (const connection of connections.splice(0)) purged.add(connection);
  await store.get("k");
  expect(connections).toHaveLength(2);
});

test("48 reads at once all get their retries", async () => {
  await through(({ answer, response }) =>
    /attempt=[12]/.test(response.req.headers["amz-sdk-request"])
      ? answer({ status: 500, headers: {}, body: "" })
      : undefined,
  );
  const store = new S3Store(bucket);
  const objects = await many(48, () => store.get("k"));
  expect(objects.map(({ bytes }) => Buffer.from(bytes).toString())).toEqual(Array(48).fill("v"));
});

test("replies that came while this process was busy are not taken for silence, and real silence is", async () => {
  const released = Promise.withResolvers();
  let isDeaf = false;
  const connections = await through(async ({ pass, answer }) => {
    if (isDeaf) isDeaf = false;
    else answer(await released.promise.then(pass));
  });
  const store = new S3Store(bucket);
  const reads = many(48, () => store.get("k"));
  while (connections.length < 48) await sleep(5);
  released.resolve();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2700);
  await reads;
  // A slow server is allowed the odd retry.
  expect(connections.splice(0).length).toBeLessThan(60);

  isDeaf = true;
  await store.get("k");
  expect(connections).toHaveLength(2);
});

test.each([
  ["<Error><Code>SignatureDoesNotMatch</Code></Error>", /secret access key is wrong.*\(SignatureDoesNotMatch\)$/],
  [
    "<Error><Code>InvalidAccessKeyId</Code><Message>No such key.</Message></Error>",
    /access key is unknown.*: No such key \(/,
  ],
  ["", /credentials are wrong.*\(HTTP 403\)$/],
])("an error with the body %j names its cause", async (body, message) => {
  await through(({ answer }) => answer({ status: 403, headers: { "content-type": "application/xml" }, body }));
  await expect(new S3Store(bucket).get("k")).rejects.toThrow(message);
});
