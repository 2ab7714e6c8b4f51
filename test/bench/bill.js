import { join } from "node:path";
import { startAws } from "../support/aws.js";
import { synthesize } from "../support/synth.js";
import { countCalls } from "./bill-counts.js";
import { atMost, inFolder, table } from "./measure.js";
import { packAndCompact } from "./packs.js";

/** Dollars in US regions, with no free tier. */
export const PRICE = {
  gateway: 1e-6,
  invocation: 0.2e-6,
  gbSecond: 0.0000133,
  put: 5e-6,
  get: 0.4e-6,
  sqs: 0.4e-6,
  gbMonth: 0.023,
  logGb: 0.5,
  alarm: 0.1,
  transferGb: 0.09,
};
/** IoT Core also bills each minute for which a device is connected. */
const IOT_CORE_WITH_FIREHOSE = { message: 1.44e-6, minute: 0.08e-6 };

/** What cannot be measured without an account. Times are in seconds. */
export const ASSUMED = {
  put: 0.03,
  get: 0.02,
  send: 0.01,
  handler: 0.002,
  // A record of 11 readings is written ten times over, at 1.3 µs a reading.
  merging: 143e-6,
  pollers: 5,
  messageOverhead: 700,
  accessLogLine: 170,
  // Bytes that go out: a reply with its headers, and the certificates of a TLS handshake.
  reply: 350,
  handshake: 5000,
};

const MINUTES = 30 * 24 * 60;
/** A relay sends a batch every five seconds. */
const BATCHES_A_MINUTE = 12;
const MODES = [
  { name: "Direct", buffered: false, functionUrl: false },
  { name: "Direct, function URL", buffered: false, functionUrl: true },
  { name: "Buffered", buffered: true, functionUrl: false },
  { name: "Buffered, function URL", buffered: true, functionUrl: true },
];

export const s3Cost = ({ puts, lists, gets }) => (puts + lists) * PRICE.put + gets * PRICE.get;
const s3Wait = ({ puts, lists, gets }) => puts * ASSUMED.put + (lists + gets) * ASSUMED.get;
export const transferCost = (bytes) => (bytes / 1e9) * PRICE.transferGb;
export const logCost = (bytes) => (bytes / 1e9) * PRICE.logGb;

/** A month's bill by item, for `requests` a minute. Memory sizes, windows and alarms are the template's. */
function billOf({ stack, counts, rates, functionUrl, buffered }, requests, records, { perReceive, reconnects }) {
  const invocation = (stage, seconds) =>
    PRICE.invocation + (stack.stage(stage).MemorySize / 1024) * seconds * PRICE.gbSecond;
  const { request, pack, idleRun } = counts;
  const total = requests * MINUTES;
  const seconds = ASSUMED.handler + s3Wait(request) + request.sends * ASSUMED.send;
  // Each instance asks for the list of sources three times a minute.
  const refreshes = Math.min(requests, 3 * Math.ceil((2 * requests * seconds) / 60)) * MINUTES;

  const [{ Properties: source }] = stack.ofType("AWS::Lambda::EventSourceMapping");
  const full = Math.min(source.BatchSize, 6e6 / (request.messageBytes + ASSUMED.messageOverhead));
  const windows = (ASSUMED.pollers * 60) / source.MaximumBatchingWindowInSeconds;
  const packs = buffered ? Math.max(Math.min(requests, windows), requests / full) * MINUTES : 0;
  const receives = Math.max(ASSUMED.pollers * 3 * MINUTES, buffered ? total / perReceive : 0);

  const runs = MINUTES / 5;
  const objects = buffered ? packs : total;
  // A large run writes more files, and merges them. For each 400,000 of weight it is billed as the counted run.
  const [run, batches] =
    requests > 0 ? [counts.run, Math.max(runs, (total * records * 14) / 400_000)] : [idleRun, runs];
  const compacting =
    total * records * (1 / rates[1].rate + ASSUMED.merging) + (objects * ASSUMED.get) / 48 + batches * s3Wait(run);
  return {
    "API Gateway, with its log": functionUrl ? 0 : total * (PRICE.gateway + logCost(ASSUMED.accessLogLine)),
    "Ingest function": total * (invocation("Ingest", seconds) + logCost(request.logBytes)) + refreshes * PRICE.get,
    "S3 writes of payloads": total * s3Cost(request) + packs * s3Cost(pack),
    SQS: (total * request.sends + receives + Math.max(total * counts.deletes, packs)) * PRICE.sqs,
    "Pack function":
      packs &&
      packs * (invocation("Pack", s3Wait(pack) + total / packs / (0.3 * rates[0].rate)) + logCost(pack.logBytes)),
    Compaction:
      runs * (invocation("Compact", compacting / runs) + logCost(run.logBytes)) +
      batches * s3Cost(run) +
      objects * (counts.getsAnObject * PRICE.get + PRICE.put / 1000),
    // Without a rule, a run reads its state twice, and the rules.
    "Alerts, with no rule": MINUTES * (invocation("Alerts", 3 * ASSUMED.get) + 3 * PRICE.get),
    "Storing a month's data": ((total * counts.storedBytes) / 1e9) * PRICE.gbMonth,
    "Sending replies": total * transferCost(ASSUMED.reply),
    "TLS handshakes": reconnects ? total * transferCost(ASSUMED.handshake) : 0,
    Alarms: stack.ofType("AWS::CloudWatch::Alarm").length * PRICE.alarm,
  };
}

const sum = (bill) => Object.values(bill).reduce((a, b) => a + b);
const dollars = (amount) => amount.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export const run = () =>
  inFolder(async (folder) => {
    const stacks = MODES.map(({ buffered, functionUrl }, index) =>
      synthesize(join(folder, String(index)), { buffered, functionUrl }),
    );
    const rates = await packAndCompact(1000, 50_000);
    const aws = await startAws();
    const counts = {};
    for (const buffered of [false, true])
      for (const records of [1, 10]) counts[[buffered, records]] = await countCalls(aws, { buffered, records });
    const relayed = await countCalls(aws, { buffered: false, records: 1, relayed: BATCHES_A_MINUTE });
    await aws.close();

    const bills = (devices, records = 1, { perReceive = 10, reconnects = true } = {}) =>
      MODES.map((mode, index) =>
        billOf(
          { ...mode, stack: stacks[index], counts: counts[[mode.buffered, records]], rates },
          devices / records,
          records,
          { perReceive, reconnects },
        ),
      );
    const perMillion = (devices) => (amount) => dollars((1e6 * amount) / (devices * MINUTES));
    const names = MODES.map(({ name }) => name);

    const fleets = [10, 1000, 100_000].flatMap((devices) => [1, 10].map((records) => ({ devices, records })));
    const label = ({ devices, records }) =>
      `${devices.toLocaleString("en-US")} devices${records > 1 ? ", batches of 10" : ""}`;
    const theirs = ({ devices, records }) =>
      (IOT_CORE_WITH_FIREHOSE.message / records + IOT_CORE_WITH_FIREHOSE.minute) * devices * MINUTES;
    const row = (fleet, shown) => [
      label(fleet),
      ...[...bills(fleet.devices, fleet.records).map(sum), theirs(fleet)].map(shown),
    ];
    const head = ["Fleet", ...names, "IoT Core, Firehose"];
    table("Dollars a month", head, [
      ["Idle", ...bills(0).map(sum).map(dollars), "0.00"],
      ...fleets.map((fleet) => row(fleet, dollars)),
    ]);
    table(
      "Dollars for a million messages",
      head,
      fleets.map((fleet) => row(fleet, perMillion(fleet.devices))),
    );

    const items = Object.keys(bills(1000)[0]).map((item) => [
      item,
      ...bills(1000).map((bill) => perMillion(1000)(bill[item])),
    ]);
    const keptOpen = [
      "In all, with connections kept open",
      ...bills(1000, 1, { reconnects: false }).map(sum).map(perMillion(1000)),
    ];
    table("Dollars for a million single messages at 1,000 devices, by item", ["Item", ...names], [...items, keptOpen]);
    const site = { ...MODES[0], stack: stacks[0], counts: relayed, rates };
    // Each batch is counted with a connection of its own, and with the time to pack its messages.
    const packing =
      (1000 * MINUTES * (stacks[0].stage("Ingest").MemorySize / 1024) * PRICE.gbSecond) / (0.3 * rates[0].rate);
    const month =
      sum(billOf(site, BATCHES_A_MINUTE, 1000 / BATCHES_A_MINUTE, { perReceive: 10, reconnects: true })) + packing;
    const million = (1e6 * month) / (1000 * MINUTES);
    table(
      "A relayed site of 1,000 devices, in the default stack",
      ["Dollars a month", "Dollars a million", "Target"],
      [[dollars(month), dollars(million), atMost(million, 0.2)]],
    );
    const cheapest = (how) => (1e6 * sum(bills(1000, 1, how).at(-1))) / (1000 * MINUTES);
    const sensitivity = [10, 5, 3, 2, 1].map((perReceive) => [
      String(perReceive),
      ...[true, false].flatMap((reconnects) => {
        const amount = cheapest({ perReceive, reconnects });
        return [dollars(amount), atMost(amount, 1)];
      }),
    ]);
    table(
      "Buffered with a function URL, at 1,000 devices",
      ["Messages that a receive returns", "A connection for each post", "Target", "Connections kept open", "Target"],
      sensitivity,
    );
  });
