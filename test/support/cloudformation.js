import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** Answers DescribeStacks for one stack, and returns the environment that points the SDK at it. */
export async function serveStack(name, outputs) {
  const members = outputs.map(
    ({ Description, Value }) =>
      `<member><Description>${Description}</Description><OutputValue>${Value}</OutputValue></member>`,
  );
  const server = createServer(async (request, response) => {
    const asked = new URLSearchParams(await text(request)).get("StackName");
    const stacks = `<Stacks><member><Outputs>${members.join("")}</Outputs></member></Stacks>`;
    const error = `<Error><Code>ValidationError</Code><Message>Stack with id ${asked} does not exist</Message></Error>`;
    response.statusCode = asked === name ? 200 : 400;
    response.end(
      asked === name
        ? `<DescribeStacksResponse><DescribeStacksResult>${stacks}</DescribeStacksResult></DescribeStacksResponse>`
        : `<ErrorResponse>${error}</ErrorResponse>`,
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return { AWS_ENDPOINT_URL_CLOUDFORMATION: `http://127.0.0.1:${server.address().port}` };
}
