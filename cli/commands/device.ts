import { buffer } from "node:stream/consumers";
import { Command } from "commander";
import { type DevicePatch, splitTag, untagging } from "../../shared/model/device.ts";
import { inRequests, parseDeviceTable } from "../../shared/model/device-files.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { formatCount, quote } from "../../shared/text/strings.ts";
import type { Client } from "../client.ts";
import { type ConnectionFlags, withClient, withConnectionFlags } from "../connection.ts";
import { openInput } from "../files.ts";
import { collect, collectTag } from "../filter-flags.ts";
import { print } from "../terminal.ts";

interface SetFlags extends ConnectionFlags {
  readonly devices?: string;
  readonly label?: string;
  readonly tag?: string[];
  readonly untag?: string[];
}

async function applyPatches(client: Client, flags: ConnectionFlags, patches: readonly DevicePatch[]): Promise<void> {
  let [done, changed] = [0, 0];
  for (const devices of inRequests(patches)) {
    const reply = await client.send<{ changed: number }>("PATCH", "/v1/devices", { devices }).catch((error) => {
      throw done === 0
        ? error
        : new Error(`${messageOf(error)} The ${formatCount(done, "device")} before this part are set.`);
    });
    done += devices.length;
    changed += reply.changed;
  }
  print(flags, { devices: done, changed }, () => `Changed ${changed} of ${formatCount(done, "device")}.`);
}

/** The devices that fit a pattern, whether they have readings or only a label or a tag. */
async function findDevices(client: Client, devices: string): Promise<string[]> {
  const lists = await Promise.all(
    ["/v1/devices", "/v1/labels"].map((path) => client.all<{ device: string }>(path, "devices", { devices })),
  );
  const names = lists.flat().map(({ device }) => device);
  if (names.length === 0) throw new Error(`No device fits ${quote(devices)}. sensorlake devices lists the names.`);
  return names;
}

export const device = new Command("device").description("give devices labels and tags");

withConnectionFlags(
  device.command("set"),
  "sensorlake device set a4:cf:12:9b:01:02 --label 'Dairy freezer' --tag shop:north",
  "sensorlake device set --devices 'plug-*' --tag kind:plug --untag spare",
)
  .description("set the label and tags of devices, also before their first reading")
  .argument("[names...]")
  .option("--devices <pattern>", "all known devices whose name fits")
  .option("--label <text>", 'what people call it; "" removes the label')
  .option("--tag <name:value>", "a tag to set; may repeat", collectTag)
  .option("--untag <name>", "a tag to remove; may repeat", collect)
  .option("--json", "print JSON")
  .action((names: string[], flags: SetFlags) =>
    withClient(flags, async (client) => {
      const { devices, label, tag = [], untag = [] } = flags;
      if (names.length === 0 && !devices) throw new Error("Name one or more devices, or give --devices.");
      if (label === undefined && tag.length + untag.length === 0) throw new Error("Give --label, --tag or --untag.");
      const tags = { ...untagging(untag), ...Object.fromEntries(tag.map(splitTag)) };
      if (Object.keys(tags).length < untag.length + tag.length)
        throw new Error("A device has one value for each tag. Name each tag once.");
      const all = new Set([...names, ...(devices ? await findDevices(client, devices) : [])]);
      await applyPatches(
        client,
        flags,
        [...all].map((name) => ({ device: name, label, tags })),
      );
    }),
  );

withConnectionFlags(device.command("import"), "sensorlake device import devices.csv")
  .description("set labels and tags from a CSV file with the columns device, label, and one for each tag")
  .argument("<file>", "- for standard input. An empty cell removes the label or the tag")
  .option("--json", "print JSON")
  .action(async (file: string, flags: ConnectionFlags) => {
    const patches = parseDeviceTable(await buffer(openInput(file)));
    await withClient(flags, (client) => applyPatches(client, flags, patches));
  });
