import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { codeOf, messageOf } from "../../../shared/text/errors.ts";
import type { LenientServer } from "./lenient.ts";

export interface Listening {
  readonly url: string;
  /** Finishes the requests in progress, and then releases the port. */
  close(): Promise<void>;
}

export const shownHost = (host: string): string =>
  host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;

/** `flag` is the command-line flag that sets the port. */
export const cannotListen = (error: unknown, host: string, port: number, flag: string): Error =>
  new Error(
    codeOf(error) === "EADDRINUSE"
      ? `Port ${port} on ${host} is in use. Choose another with ${flag}.`
      : `Cannot listen on port ${port} of ${host} (${messageOf(error)}). Check --host and ${flag}.`,
  );

export async function listen(
  { server, dropUnread }: LenientServer,
  host: string,
  port: number,
  flag: string,
): Promise<Listening> {
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw cannotListen(error, host, port, flag);
  });
  return {
    url: `http://${shownHost(host)}:${(server.address() as AddressInfo).port}`,
    async close() {
      const closed = once(server.close(), "close");
      dropUnread();
      const idle = setInterval(() => server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => server.closeAllConnections(), 10_000);
      await closed;
      clearInterval(idle);
      clearTimeout(deadline);
    },
  };
}
