// Stores the labels and tags of devices. With 100,000 devices they take ten megabytes, which is too much to write for each
// change. So a change is committed to a small object, the head. When that has grown, it is merged into a large one, the base.
import { compareFields, type PublicFields } from "../changes/compare.ts";
import { withRecord } from "../changes/record.ts";
import { ApiError } from "../model/api-error.ts";
import type { Change } from "../model/change.ts";
import type { DeviceDetails, DevicePatch } from "../model/device.ts";
import { coalesce } from "../runtime/coalesce.ts";
import { StoredDocument, type Versioned } from "../store/document.ts";
import type { Store } from "../store/store.ts";
import { compareText, quote } from "../text/strings.ts";
import { type DescribedDevice, DeviceDirectory } from "./directory.ts";

export const DEVICES_PREFIX = "config/devices/";
const BASE_KEY = `${DEVICES_PREFIX}base.json`;

interface Base {
  /** It holds the changes up to this one. */
  readonly serial: number;
  readonly devices: readonly DescribedDevice[];
}

interface Head {
  /** The serial of the base at the last write. The base may have moved on since. */
  readonly baseSerial: number;
  /** For each write, the whole details of the devices that it changed. The oldest comes first. */
  readonly commits: readonly Base[];
}

const MAX = { tags: 32, bytesInHead: 128 * 1024, bytes: 48 * 1024 * 1024 };
const FIX = "Restore the folder config/devices from a backup or from earlier versions.";

const commitsAfter = (base: Base, { commits }: Head): Base[] => commits.filter(({ serial }) => serial > base.serial);
const sizeOf = ({ stored }: Versioned<unknown>): number => stored?.bytes.length ?? 0;

function patched(before: DeviceDetails, { device, label = before.label, tags: changed }: DevicePatch): DescribedDevice {
  const tags = Object.entries(changed === null ? {} : { ...before.tags, ...changed })
    .filter((tag): tag is [string, string] => tag[1] !== null)
    .sort(([a], [b]) => compareText(a, b));
  if (tags.length > MAX.tags)
    throw new ApiError("invalid_request", `The device ${quote(device)} would have more than ${MAX.tags} tags.`);
  return { device, label: label || undefined, tags: tags.length > 0 ? Object.fromEntries(tags) : undefined };
}

const fieldsOf = ({ label, tags = {} }: DeviceDetails): PublicFields =>
  Object.fromEntries([["label", label], ...Object.entries(tags).map(([name, value]) => [`tags.${name}`, value])]);

function applyPatches(
  directory: DeviceDirectory,
  patches: readonly DevicePatch[],
): { devices: DescribedDevice[]; changes: Change[] } {
  const results = new Map<string, DescribedDevice>();
  for (const patch of patches)
    results.set(patch.device, patched(results.get(patch.device) ?? directory.detailsOf(patch.device), patch));
  const changes = [...results].flatMap(([name, after]) =>
    compareFields("device", name, fieldsOf(directory.detailsOf(name)), fieldsOf(after)),
  );
  return { devices: changes.map(({ name }) => results.get(name) as DescribedDevice), changes };
}

export class DeviceStore {
  /** Reads the current labels and tags. Unless they have changed, that is one conditional GET. */
  readonly read = coalesce(async () => {
    const { base, head } = await this.#readBoth(false);
    return this.#directoryOf(base.content, head.content);
  });
  readonly #store: Store;
  readonly #head: StoredDocument<Head>;
  readonly #base: StoredDocument<Base>;
  #knownBase: Versioned<Base> = { content: { serial: 0, devices: [] }, writes: [] };
  #known: { base: Base; head: Head; directory: DeviceDirectory } | undefined;

  constructor(store: Store) {
    this.#store = store;
    const empty = { baseSerial: 0, commits: [] };
    this.#head = new StoredDocument<Head>(store, { key: `${DEVICES_PREFIX}head.json`, version: 1, empty, fix: FIX });
    this.#base = new StoredDocument(store, { key: BASE_KEY, version: 1, empty: this.#knownBase.content, fix: FIX });
  }

  /** Applies all patches or none. Returns how many devices have changed. */
  async change(patches: readonly DevicePatch[]): Promise<number> {
    const { base } = await this.#readBoth(true);
    let changes: Change[] | undefined;
    const committed = await this.#head.update(
      (head) => {
        changes = undefined;
        if (head.baseSerial > base.content.serial) return head;
        const applied = applyPatches(this.#directoryOf(base.content, head), patches);
        changes = applied.changes;
        if (changes.length === 0) return head;
        const adds = changes.some(({ fields }) => Object.values(fields).some(({ to }) => to !== undefined));
        if (adds && sizeOf(base) > MAX.bytes)
          throw new ApiError(
            "invalid_request",
            "Labels and tags take 48 MiB already. Remove those of retired devices.",
          );
        const earlier = commitsAfter(base.content, head);
        const serial = (earlier.at(-1) ?? base.content).serial + 1;
        return { baseSerial: base.content.serial, commits: [...earlier, { serial, devices: applied.devices }] };
      },
      (_, __, write) => withRecord(this.#store, changes ?? [], write),
    );
    // Another writer has merged the head in between.
    if (!changes) return this.change(patches);
    // The change is stored by now. If this fails, the next change tries again.
    if (sizeOf(committed) > MAX.bytesInHead) await this.merge().catch(() => {});
    return changes.length;
  }

  /** Moves the head's commits into the base. Afterwards neither holds a label or tag that has been removed. */
  async merge(): Promise<void> {
    const { head } = await this.#readBoth(true);
    const { content: merged } = await this.#base.update((base) => {
      const serial = commitsAfter(base, head.content).at(-1)?.serial;
      if (serial === undefined) return base;
      const directory = this.#directoryOf(base, head.content);
      return {
        serial,
        devices: directory.select().names.map((device) => ({ device, ...directory.detailsOf(device) })),
      };
    });
    await this.#head.update((now) =>
      now.baseSerial >= merged.serial ? now : { baseSerial: merged.serial, commits: commitsAfter(merged, now) },
    );
  }

  /** The head is read first. A base that is newer than it only holds more. */
  async #readBoth(isForWriting: boolean): Promise<{ base: Versioned<Base>; head: Versioned<Head> }> {
    const head = await this.#head.read();
    const isKnown = !isForWriting && head.content.baseSerial === this.#knownBase.content.serial;
    const base = isKnown ? this.#knownBase : await this.#base.read();
    if (base.content.serial < head.content.baseSerial)
      throw new ApiError("damaged_object", `${BASE_KEY} is missing or too old. ${FIX}`);
    this.#knownBase = base;
    return { base, head };
  }

  #directoryOf(base: Base, head: Head): DeviceDirectory {
    if (this.#known?.base !== base || this.#known.head !== head) {
      const directory = new DeviceDirectory(
        base.devices,
        commitsAfter(base, head).flatMap(({ devices }) => devices),
      );
      this.#known = { base, head, directory };
    }
    return this.#known.directory;
  }
}
