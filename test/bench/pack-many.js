// Packs single-record payloads into a folder, and prints what that took: node pack-many.js FOLDER DEVICES PAYLOADS
import { createPack } from "../../functions/pack/pack.ts";
import { createPayload } from "../../shared/raw/append.ts";
import { singleWriterClock } from "../../shared/raw/clock.ts";
import { formatQueueMessage } from "../../shared/raw/queue-message.ts";
import { Registry } from "../../shared/sources/registry.ts";
import { createSource } from "../../shared/sources/sources.ts";
import { FolderStore } from "../../shared/store/folder.ts";
import { stations } from "./fleet.js";
import { memoryOf, timed } from "./measure.js";

const [folder, devices, payloads] = process.argv.slice(2);
const store = new FolderStore(folder);
const fleet = stations(Number(devices));
const start = Date.UTC(2026, 0, 5) * 1000;
await createSource(new Registry(store), "fleet", { gateway: true });
const pack = createPack({ store, clock: singleWriterClock(0), log: console.error });

let ms = 0;
for (let first = 0; first < payloads; first += 5000) {
  const Records = Array.from({ length: 5000 }, (_, index) => {
    const arrival = start + Math.floor(((first + index) * 60e6) / devices);
    const bytes = Buffer.from(JSON.stringify(fleet[(first + index) % devices](Math.floor(arrival / 1e6))));
    return {
      messageId: String(index),
      body: formatQueueMessage(createPayload({ source: "fleet", hints: {}, bytes }, arrival)),
    };
  });
  ms += await timed(() => pack({ Records }));
}
console.log(JSON.stringify({ ms, peakMiB: memoryOf(process.pid, "VmHWM") }));
