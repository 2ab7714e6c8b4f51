import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { inRequests, parseDeviceList } from "../../shared/model/device-files.ts";
import { formatCsvLine } from "../../shared/text/csv.ts";
import { codeOf, messageOf } from "../../shared/text/errors.ts";
import { formatCount } from "../../shared/text/strings.ts";
import type { Client } from "../client.ts";
import { openInput } from "../files.ts";
import { print, showProgress } from "../terminal.ts";

export interface FactoryFlags {
  readonly source: string;
  /** The file that lists the devices. */
  readonly devices: string;
  readonly label?: string | undefined;
  readonly output?: string | undefined;
  readonly json?: boolean | undefined;
}

/** An earlier file may hold the only copy of its tokens, so it is never replaced. */
function createSecretFile(path: string): number {
  try {
    return openSync(path, "wx", 0o600);
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? new Error(`${path} exists. Name another file with --output.`) : error;
  }
}

/** Creates a token for each listed device. Each part is written as soon as it is made, since no token is shown again. */
export async function createFactoryTokens(client: Client, flags: FactoryFlags): Promise<void> {
  const { source, label, output = `${source}-tokens.csv` } = flags;
  const names = parseDeviceList(await buffer(openInput(flags.devices)));
  if (names.length === 0) throw new Error(`${flags.devices} names no device.`);
  const file = output === "-" ? undefined : createSecretFile(output);
  let made = 0;
  try {
    for (const devices of inRequests(names)) {
      const { tokens } = await client.send<{ tokens: Record<"device" | "token" | "id", string>[] }>(
        "POST",
        "/v1/tokens/bulk",
        { source, devices, label },
      );
      const rows = tokens.map(({ device, token, id }) => [device, token, id]);
      const text = [...(made === 0 ? [["device", "token", "id"]] : []), ...rows].map(formatCsvLine).join("");
      if (file === undefined) process.stdout.write(text);
      else writeFileSync(file, text, { flush: true });
      made += tokens.length;
      showProgress(formatCount(made, "token"));
    }
  } catch (error) {
    if (made > 0) throw new Error(`${messageOf(error)} The first ${formatCount(made, "token")} are made, and written.`);
    if (file !== undefined) rmSync(output);
    throw error;
  } finally {
    showProgress("");
    if (file !== undefined) closeSync(file);
  }
  if (file !== undefined)
    print(
      flags,
      { tokens: made, file: output },
      () => `Wrote ${formatCount(made, "token")} to ${output}. They are not shown again.`,
    );
}
