import * as sqs from "@aws-sdk/client-sqs";

export const createQueue = async () =>
  (await new sqs.SQSClient({}).send(new sqs.CreateQueueCommand({ QueueName: `queue-${crypto.randomUUID()}` })))
    .QueueUrl;

/** Does what Lambda's poller does for a function, with that function's key: one batch of up to `most` messages. */
export function pollerOf(QueueUrl, endpoint, accessKeyId) {
  const client = new sqs.SQSClient({
    endpoint,
    useQueueUrlAsEndpoint: false,
    credentials: { accessKeyId, secretAccessKey: "test" },
  });
  return {
    check: () => client.send(new sqs.GetQueueAttributesCommand({ QueueUrl, AttributeNames: ["All"] })),
    async deliver(invoke, most = 10_000) {
      const messages = [];
      while (messages.length < most) {
        const MaxNumberOfMessages = Math.min(10, most - messages.length);
        const { Messages = [] } = await client.send(new sqs.ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages }));
        if (Messages.length === 0) break;
        messages.push(...Messages);
      }
      if (messages.length === 0) return 0;
      const { batchItemFailures } = await invoke({
        Records: messages.map(({ MessageId, Body }) => ({ messageId: MessageId, body: Body })),
      });
      const done = messages.filter(
        ({ MessageId }) => !batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === MessageId),
      );
      for (let at = 0; at < done.length; at += 10) {
        const Entries = done.slice(at, at + 10).map(({ ReceiptHandle }, index) => ({ Id: `m${index}`, ReceiptHandle }));
        await client.send(new sqs.DeleteMessageBatchCommand({ QueueUrl, Entries }));
      }
      return done.length;
    },
  };
}
