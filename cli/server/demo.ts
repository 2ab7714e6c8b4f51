import { messageOf } from "../../shared/model/refusal.ts";
import { createSource, createToken } from "../../shared/sources/changes.ts";
import { DEMO_SOURCES } from "./demo-fleet.ts";
import type { LocalServer } from "./server.ts";

const HISTORY = { seconds: 7 * 86_400, step: 300 };
const POST_EVERY_MS = 3000;

/** Fills a server with a week of a simulated fleet, and keeps it posting. Returns what to print, and how to stop. */
export async function startDemo({ url, folder, registry }: LocalServer): Promise<{ greeting: string; stop(): void }> {
  const now = (): number => Math.floor(Date.now() / 1000);
  const admin = await createToken(registry, "admin");
  const live: (() => Promise<void>)[] = [];

  for (const { name, options, bodyFor, stoppedFor = 0 } of DEMO_SOURCES) {
    const { token } = await createSource(registry, name, options);
    const post = async (times: readonly number[]): Promise<void> => {
      const headers = { "content-type": "application/octet-stream" };
      const reply = await fetch(`${url}/v1/ingest/${token.text}`, { method: "POST", headers, body: bodyFor(times) });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`The demo could not post: ${text}`);
    };
    const start = now() - HISTORY.seconds;
    const times = Array.from(
      { length: (HISTORY.seconds - stoppedFor) / HISTORY.step },
      (_, index) => start + index * HISTORY.step,
    );
    // An outage two days ago leaves a gap in the charts.
    await post(times.filter((time) => Math.abs(time - (now() - 2 * 86_400)) > 10_800));
    if (stoppedFor === 0) live.push(() => post([now()]));
  }

  const timer = setInterval(
    () => Promise.all(live.map((post) => post())).catch((error) => console.error(messageOf(error))),
    POST_EVERY_MS,
  );
  const greeting = `sensorlake is listening on ${url}
A simulated fleet is posting to it. Its data is in ${folder}, which goes when the server stops.

Open the console:
  ${url}/#token=${admin.text}

Or watch from another terminal:
  sensorlake tail --url ${url} --token ${admin.text}`;
  return { greeting, stop: () => clearInterval(timer) };
}
