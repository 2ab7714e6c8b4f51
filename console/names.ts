import type { DescribedDevice } from "../shared/devices/directory.ts";
import { formatTags } from "../shared/model/device.ts";
import { foldForSearch } from "../shared/text/strings.ts";

export const searchTextOf = ({ device, label, tags }: DescribedDevice): string =>
  [device, label, ...formatTags(tags)].join(" ");

/** Returns the test for a search box: each word must occur, ignoring letter case and accents. */
export function searchFor(text = ""): (name: string) => boolean {
  const words = foldForSearch(text).split(/\s+/).filter(Boolean);
  return (name) => {
    const plain = words.length > 0 ? foldForSearch(name) : "";
    return words.every((word) => plain.includes(word));
  };
}
