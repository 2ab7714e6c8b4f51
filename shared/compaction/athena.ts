import { fetchAll } from "../store/prefetch.ts";
import type { Store } from "../store/store.ts";
import { TABLE_PREFIX, type Table } from "../table/manifest.ts";

/**
 * Athena cannot read the manifest. Below this prefix each month has a list of its settled files instead, in Hive's
 * symlink format. One write replaces a list, so a query sees the old files or the new ones, never both.
 */
export const ATHENA_PREFIX = `${TABLE_PREFIX}athena/`;

const keyOf = (month: string): string => `${ATHENA_PREFIX}month=${month}/symlink.txt`;

function filesByMonth({ readings }: Table): Map<string, string[]> {
  const months = new Map<string, string[]>();
  for (const { month, file } of readings.cells) if (file) months.set(month, [...(months.get(month) ?? []), file.key]);
  return months;
}

/** The months whose settled files differ between two tables. */
export function changedMonths(before: Table, after: Table): string[] {
  if (before.readings.cells === after.readings.cells) return [];
  const [a, b] = [filesByMonth(before), filesByMonth(after)];
  return [...new Set([...a.keys(), ...b.keys()])].filter((month) => String(a.get(month)) !== String(b.get(month)));
}

/** Every month that has files, or a list from some earlier table. */
export async function allMonths(store: Store, table: Table): Promise<string[]> {
  const months = new Set(filesByMonth(table).keys());
  for await (const key of store.list(ATHENA_PREFIX)) {
    const month = /month=(\d{4}-\d\d)\/symlink\.txt$/.exec(key)?.[1];
    if (month) months.add(month);
  }
  return [...months];
}

/**
 * Writes the lists of these months. `confirm` must throw unless `table` is still the committed one. It runs between
 * reading the lists' versions and swapping them, so a slow compactor cannot put an old list over a newer one.
 */
export async function publish(
  store: Store,
  table: Table,
  months: readonly string[],
  confirm: () => Promise<void>,
): Promise<void> {
  const files = filesByMonth(table);
  const lists = await fetchAll(months, 16, async (month) => ({ month, stored: await store.get(keyOf(month)) }));
  await confirm();
  await fetchAll(lists, 16, async ({ month, stored }) => {
    const bytes = Buffer.from((files.get(month) ?? []).map((key) => `${store.locate(key)}\n`).join(""));
    if (stored && bytes.equals(stored.bytes)) return;
    await store.put(keyOf(month), bytes, { ifVersion: stored?.version ?? null });
  });
}
