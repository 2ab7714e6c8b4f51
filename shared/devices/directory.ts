import { compileSelector, type DeviceDetails, type TagSelector, tagOf } from "../model/device.ts";
import { groupBy } from "../runtime/group-by.ts";
import { sha256 } from "../store/store.ts";
import { compareText } from "../text/strings.ts";

export interface DescribedDevice extends DeviceDetails {
  readonly device: string;
}

/** The devices that a selector has found. */
export class DeviceSet {
  /** In the order of the table. */
  readonly names: readonly string[];
  #lookup: ReadonlySet<string> | undefined;
  #digest: string | undefined;

  constructor(names: readonly string[]) {
    this.names = names.toSorted(compareText);
  }

  has(name: string): boolean {
    this.#lookup ??= new Set(this.names);
    return this.#lookup.has(name);
  }

  /** Changes when a device joins or leaves. */
  get digest(): string {
    this.#digest ??= sha256(JSON.stringify(this.names)).slice(0, 16);
    return this.#digest;
  }
}

export const isBlank = ({ label, tags }: DeviceDetails): boolean => label === undefined && tags === undefined;

const NO_DETAILS: DeviceDetails = {};
const SELECTIONS_KEPT = 2000;

/** The labels and tags of all devices at one moment. */
export class DeviceDirectory {
  readonly #devices = new Map<string, DescribedDevice>();
  /** For a tag's name, the devices with each of its values. */
  readonly #byTag = new Map<string, Map<string | undefined, DescribedDevice[]>>();
  readonly #selections = new Map<string, DeviceSet>();

  /** A later entry replaces an earlier one of the same device. */
  constructor(...lists: readonly (readonly DescribedDevice[])[]) {
    for (const entries of lists) {
      for (const entry of entries) {
        if (isBlank(entry)) this.#devices.delete(entry.device);
        else this.#devices.set(entry.device, entry);
      }
    }
  }

  detailsOf(device: string | null): DeviceDetails {
    const entry = device === null ? undefined : this.#devices.get(device);
    return entry ? { label: entry.label, tags: entry.tags } : NO_DETAILS;
  }

  /** The devices that fit all of these selectors. Without any, all that have a label or a tag. */
  select(...selectors: readonly (TagSelector | undefined)[]): DeviceSet {
    const key = JSON.stringify(selectors);
    const known = this.#selections.get(key);
    if (known) return known;

    const [first] = selectors.flatMap((selector) => Object.entries(selector ?? {}));
    const candidates = first
      ? [...new Set([first[1]].flat())].flatMap((value) => this.#groupsOf(first[0]).get(value) ?? [])
      : [...this.#devices.values()];
    const tests = selectors.filter((selector) => selector !== undefined).map(compileSelector);
    const fitting = candidates.filter((device) => tests.every((fits) => fits(device)));
    const found = new DeviceSet(fitting.map(({ device }) => device));
    if (this.#selections.size >= SELECTIONS_KEPT) this.#selections.clear();
    this.#selections.set(key, found);
    return found;
  }

  #groupsOf(name: string): Map<string | undefined, DescribedDevice[]> {
    const groups = this.#byTag.get(name) ?? groupBy(this.#devices.values(), (device) => tagOf(device, name));
    groups.delete(undefined);
    if (groups.size > 0) this.#byTag.set(name, groups);
    return groups;
  }
}
