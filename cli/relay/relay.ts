import { randomBytes } from "node:crypto";
import { FolderStore } from "../../shared/store/folder.ts";
import type { Micros } from "../../shared/text/time.ts";
import { logLine } from "../log.ts";
import type { Listening } from "../server/http/listen.ts";
import { acceptInto } from "./accept.ts";
import { forward, type Lake } from "./forward.ts";
import { listenForHttp } from "./http.ts";
import type { Broker } from "./mqtt.ts";
import { Spool } from "./spool.ts";
import { listenForUdp } from "./udp.ts";

export interface RelaySettings {
  readonly lake: Lake;
  readonly spool: string;
  readonly spoolLimit: number;
  readonly every: Micros;
  readonly host: string;
  readonly httpPort?: number | undefined;
  readonly udpPort?: number | undefined;
  readonly broker?: Broker | undefined;
}

/** The broker identifies the session by this id, so it is stored with the spool. */
async function loadClientId(folder: string): Promise<string> {
  const store = new FolderStore(folder);
  const stored = await store.get("client-id");
  if (stored) return Buffer.from(stored.bytes).toString().trim();
  // Every broker must accept an id of up to 23 letters and digits.
  const id = `sensorlake${randomBytes(6).toString("hex")}`;
  await store.put("client-id", Buffer.from(id));
  return id;
}

/** Runs a relay until `signal` aborts. Whatever is in the spool then is sent after the next start. */
export async function runRelay(settings: RelaySettings, signal: AbortSignal): Promise<void> {
  const { lake, host, httpPort, udpPort, broker } = settings;

  const spool = await Spool.open(settings.spool, settings.spoolLimit);
  const accept = acceptInto(spool);
  const listeners: Listening[] = [];
  try {
    if (httpPort !== undefined) listeners.push(await listenForHttp(accept, host, httpPort, lake.token));
    if (udpPort !== undefined) listeners.push(await listenForUdp(accept, host, udpPort));
    const options = broker && {
      ...broker.options,
      clientId: broker.options.clientId ?? (await loadClientId(spool.folder)),
    };
    const subscriber =
      broker && options && new (await import("./mqtt.ts")).Subscriber({ ...broker, options }, spool, accept);

    console.log(`sensorlake relay forwards to ${lake.url}, through ${spool.folder}`);
    for (const { url } of listeners) console.log(`listening on ${url}`);
    if (spool.isFull) logLine("The spool is at its limit. No message is acknowledged until the server has taken some.");
    await Promise.all([
      forward(spool, lake, settings.every, signal),
      subscriber?.run(signal, () => console.log(`subscribed to ${broker?.filters.join(" ")}`)),
    ]);
  } finally {
    await Promise.all(listeners.map(({ close }) => close()));
    await spool.close();
  }
}
