import { useEffect, useState } from "preact/hooks";
import { formatQueryString, type QueryParameters } from "../shared/text/query-string.ts";

/**
 * Everything that a page shows follows from its address, such as `#/devices/shed?range=7d`. So any view can be
 * bookmarked.
 */
export interface Address {
  readonly section: string;
  readonly item: string | undefined;
  readonly query: Readonly<Record<string, string | undefined>>;
  /** The query again, with all values of a name that repeats. */
  readonly lists: Readonly<Record<string, readonly string[] | undefined>>;
}

export const hrefOf = (section: string, item?: string, query: QueryParameters = {}): string =>
  `#/${section}${item === undefined ? "" : `/${encodeURIComponent(item)}`}${formatQueryString(query)}`;

function currentAddress(): Address {
  const [, section, item, search] = /^#?\/?([^/?]*)(?:\/([^?]+))?\/?(.*)$/.exec(location.hash) ?? [];
  const decoded = item && new URLSearchParams(`item=${item.replace(/[+&]/g, encodeURIComponent)}`).get("item");
  const given = new URLSearchParams(search);
  return {
    section: section ?? "",
    item: decoded ?? undefined,
    query: Object.fromEntries(given),
    lists: Object.fromEntries([...given.keys()].map((name) => [name, given.getAll(name)])),
  };
}

/**
 * Changes the query of the address. With `replace`, as for each letter of a search, it adds no entry to the history.
 */
export function setQuery(changes: QueryParameters, replace = false): void {
  const { section, item, lists } = currentAddress();
  history[replace ? "replaceState" : "pushState"](null, "", hrefOf(section, item, { ...lists, ...changes }));
  dispatchEvent(new Event("hashchange"));
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    const update = (): void => setAddress(currentAddress());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return address;
}

/** Splits names into groups that are short enough for a URL. */
export function splitForUrls(names: readonly string[]): string[][] {
  const groups: string[][] = [];
  let length = Infinity;
  for (const name of names) {
    length += encodeURIComponent(name).length + 8;
    if (length > 3000) {
      groups.push([]);
      length = encodeURIComponent(name).length + 8;
    }
    groups.at(-1)?.push(name);
  }
  return groups;
}
