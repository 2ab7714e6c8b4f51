import { randomBytes } from "node:crypto";
import { CreateTopicCommand, SNSClient } from "@aws-sdk/client-sns";
import { buildApp } from "fauxqs";

/** A real S3, SQS and SNS server on the loopback address, at which the SDK of this process is then pointed. */
export async function startAws() {
  const app = buildApp({ logger: false });
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  process.env.AWS_ENDPOINT_URL = url;
  return {
    url,
    async createBucket() {
      const name = `bucket-${randomBytes(6).toString("hex")}`;
      const reply = await fetch(`${url}/${name}`, { method: "PUT" });
      if (!reply.ok) throw new Error(`could not create a bucket: ${await reply.text()}`);
      return name;
    },
    async createTopic() {
      const command = new CreateTopicCommand({ Name: `topic-${randomBytes(6).toString("hex")}` });
      return (await new SNSClient({ endpoint: url }).send(command)).TopicArn;
    },
    close() {
      app.server.closeAllConnections();
      return app.close();
    },
  };
}
