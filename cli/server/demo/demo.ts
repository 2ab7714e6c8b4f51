import { setTimeout as sleep } from "node:timers/promises";
import { openAlerts } from "../../../shared/alerts/alerts.ts";
import { DashboardStore } from "../../../shared/dashboards/store.ts";
import { appendObjects } from "../../../shared/raw/append.ts";
import { singleWriterClock } from "../../../shared/raw/clock.ts";
import { Registry } from "../../../shared/sources/registry.ts";
import { createSource } from "../../../shared/sources/sources.ts";
import { createToken } from "../../../shared/sources/tokens.ts";
import { FolderStore } from "../../../shared/store/folder.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { SECOND } from "../../../shared/text/time.ts";
import type { LocalServer } from "../server.ts";
import { DEMO_RULES, DEMO_SOURCES, type DemoSource } from "./fleet.ts";
import { SHOP_DASHBOARD, SHOP_DEVICES, SHOP_RULES, SHOP_SOURCE } from "./shops.ts";

const HISTORY = { seconds: 7 * 86_400, step: 300 };
const POST_EVERY_MS = 3000;
const ALERTS_TIMEOUT_MS = 20_000;

const now = (): number => Math.floor(Date.now() / 1000);

export interface Demo {
  /** Keeps the fleet posting to a server on the demo's folder. Returns the text to print, and a function to stop. */
  start(server: LocalServer): Promise<{ greeting: string; stop(): void }>;
}

/**
 * Fills a folder with a week of a simulated fleet. It writes directly to the log, so that some payloads can have
 * arrived long ago.
 */
export async function prepareDemo(folder: string): Promise<Demo> {
  const store = new FolderStore(folder);
  const registry = new Registry(store);
  const alerts = openAlerts(store);
  const admin = await createToken(registry, "admin");
  const live: (Pick<DemoSource, "bodyFor"> & { token: string })[] = [];

  for (const { name, options, bodyFor, stoppedFor = 0, silentFor = 0 } of [...DEMO_SOURCES, SHOP_SOURCE]) {
    const { token } = await createSource(registry, name, options);
    const end = now() - stoppedFor - silentFor;
    const times: number[] = [];
    // An outage two days ago leaves a gap in the charts.
    for (let time = end; time > now() - HISTORY.seconds; time -= HISTORY.step)
      if (Math.abs(time - (now() - 2 * 86_400)) > 10_800) times.unshift(time);
    const append = appendObjects(
      store,
      singleWriterClock(0, () => (now() - silentFor) * SECOND),
    );
    await append({ source: name, hints: {}, bytes: Buffer.from(bodyFor(times)) });
    if (stoppedFor + silentFor === 0) live.push({ bodyFor, token: token.text });
  }
  for (const rule of [...DEMO_RULES, ...SHOP_RULES]) await alerts.rules.create(rule);
  await alerts.devices.change(SHOP_DEVICES);
  await new DashboardStore(store).save(SHOP_DASHBOARD, { mayReplace: false });
  const shop = await createToken(registry, "read", undefined, {
    label: "North shop",
    tags: { shop: "North" },
    acknowledge: true,
  });

  return {
    async start({ url, runAlerts }) {
      const post = async ({ bodyFor, token }: (typeof live)[number]): Promise<void> => {
        const headers = { "content-type": "application/octet-stream" };
        const reply = await fetch(`${url}/v1/ingest/${token}`, { method: "POST", headers, body: bodyFor([now()]) });
        const text = await reply.text();
        if (!reply.ok) throw new Error(`The demo could not post: ${text}`);
      };
      runAlerts();
      for (let waited = 0; waited < ALERTS_TIMEOUT_MS && !(await alerts.state.progress()).position; waited += 50)
        await sleep(50);
      const timer = setInterval(
        () => Promise.all(live.map(post)).catch((error) => console.error(messageOf(error))),
        POST_EVERY_MS,
      );
      const greeting = `sensorlake is listening on ${url}
A simulated fleet is posting to it. Its data is in ${folder}, which goes when the server stops.

Open the console:
  ${url}/#token=${admin.text}&dashboard=${SHOP_DASHBOARD.name}

See the same dashboard as one shop does, on its wall screen:
  ${url}/#token=${shop.text}&dashboard=${SHOP_DASHBOARD.name}&wall=1

Or watch from another terminal:
  sensorlake tail --url ${url} --token ${admin.text}`;
      return { greeting, stop: () => clearInterval(timer) };
    },
  };
}
