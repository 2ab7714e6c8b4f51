import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** A receiver of notifications on the loopback address. `answer(request)` gives a status, or `[status, headers]`. */
export async function startReceiver(answer = () => 200) {
  const receiver = { requests: [], answer };
  const server = createServer(async (incoming, response) => {
    const request = { path: incoming.url, headers: incoming.headers, body: await text(incoming).catch(() => "") };
    if (!incoming.complete) return;
    receiver.requests.push(request);
    const [status, headers] = [await receiver.answer(request)].flat();
    request.isTaken = status >= 200 && status < 300;
    if (status === 0) response.destroy();
    else response.writeHead(status, headers).end("a reply that is nobody's business");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(receiver, {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The events of the webhooks that it took, each message once. */
    events() {
      const taken = receiver.requests.filter(({ isTaken }) => isTaken);
      const bodies = new Map(taken.map(({ headers, body }) => [headers["webhook-id"], body]));
      return [...bodies.values()].flatMap((body) => JSON.parse(body).events);
    },
  });
}
