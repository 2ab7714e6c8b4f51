import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { AlertEvent } from "../../shared/model/alert.ts";
import { type TagSummary, tagOf } from "../../shared/model/device.ts";
import { compareNaturally, formatCount } from "../../shared/text/strings.ts";
import { parseDuration } from "../../shared/text/time.ts";
import { hrefOf, setQuery } from "../address.ts";
import { type DeviceItem, getAll, getForDevices, type ReadingItem, saveCsv } from "../api.ts";
import { useLoad } from "../hooks.ts";
import { searchFor, searchTextOf } from "../names.ts";
import { Await, Choice, Empty, Failure, PageHeading, Search } from "../parts/basics.tsx";
import { Firing } from "../parts/firing.tsx";
import { allTagsOf, useTags } from "../parts/tags.tsx";
import {
  FLEET_REFRESH_MS,
  type Fleet,
  loadSourceProblems,
  loadSummaries,
  type SourceProblems,
  useFleet,
} from "./fleet-data.ts";
import { type FleetOrder, FleetTable, sortBy, sortDevices } from "./fleet-table.tsx";
import { Tagging, tagColumnsOf, Unheard } from "./fleet-tagging.tsx";
import type { PageProps } from "./page.ts";

const PAGE_SIZE = 40;
const METRICS_OFFERED = 500;
const MAX_TAG_OPTIONS = 2000;

function saveList(
  devices: readonly DeviceItem[],
  metric: string | undefined,
  values: ReadonlyMap<string, ReadingItem>,
): void {
  const head = [
    "device",
    "source",
    "lastSeen",
    "lastReading",
    ...(metric === undefined ? [] : [metric, "unit", "time"]),
  ];
  const tags = tagColumnsOf(devices);
  const hasDetails = tags.length > 0 || devices.some(({ label }) => label);
  const rows = devices.map((item) => {
    const { device, source, lastSeen, lastReading, label } = item;
    const { value, unit, time } = values.get(device) ?? {};
    const details = hasDetails ? [label, ...tags.map((name) => tagOf(item, name))] : [];
    return [...[device, source, lastSeen, lastReading, value, unit, time].slice(0, head.length), ...details];
  });
  saveCsv("devices", [hasDetails ? [...head, "label", ...tags] : head, ...rows]);
}

function ProblemBadges({ sourceProblems }: { sourceProblems: readonly SourceProblems[] }): JSX.Element | null {
  if (sourceProblems.length === 0) return null;
  return (
    <section class="row" aria-label="Sources with problems">
      <span class="quiet">Problems in the last day:</span>
      {sourceProblems.slice(0, 8).map(({ source, payloads, lossy }) => (
        <a
          key={source}
          class={`badge ${lossy ? "bad" : "warn"}`}
          href={hrefOf("payloads", undefined, { source, status: lossy ? "incomplete" : "" })}
        >
          {source} · {formatCount(payloads, "payload")}
        </a>
      ))}
      {sourceProblems.length > 8 && (
        <a href={hrefOf("payloads", undefined, { status: "incomplete" })}>and {sourceProblems.length - 8} more</a>
      )}
    </section>
  );
}

function TagControls({
  tags,
  chosen,
  group,
}: {
  tags: readonly TagSummary[];
  chosen: readonly string[];
  group: string;
}): JSX.Element {
  const choose = (tag: readonly string[]): void => setQuery({ tag, page: "" });
  return (
    <div class="row">
      {chosen.map((tag) => (
        <button
          key={tag}
          type="button"
          aria-pressed="true"
          title="Remove this filter"
          onClick={() => choose(chosen.filter((other) => other !== tag))}
        >
          {tag}
        </button>
      ))}
      <select aria-label="Filter by tag" value="" onChange={(event) => choose([...chosen, event.currentTarget.value])}>
        <option value="">Filter by tag</option>
        {allTagsOf(tags)
          .filter((tag) => !chosen.includes(tag))
          .slice(0, MAX_TAG_OPTIONS)
          .map((tag) => (
            <option key={tag} value={tag}>
              {tag}
            </option>
          ))}
      </select>
      <select
        aria-label="Group by tag"
        value={group}
        onChange={(event) => setQuery({ group: event.currentTarget.value, page: "" })}
      >
        <option value="">Not grouped</option>
        {tags.map(({ name }) => (
          <option key={name} value={name}>{`Grouped by ${name}`}</option>
        ))}
      </select>
    </div>
  );
}

interface DevicesProps {
  readonly fleet: Fleet;
  readonly query: PageProps["query"];
  /** Shows the form for labels and tags, and is called when it has changed some. */
  readonly onTagged: (() => void) | undefined;
}

function Devices({ fleet: { devices, isWhole }, query, onTagged }: DevicesProps): JSX.Element {
  const { search = "", show = "all", after = "1h" } = query;
  const isSilent = ({ lastSeen }: DeviceItem): boolean =>
    Date.now() - Date.parse(lastSeen) > (parseDuration(after) ?? 3.6e9) / 1000;
  const order: FleetOrder = {
    sort: query.sort ?? "device",
    metric: query.metric,
    isDescending: query.order === "down",
    group: query.group,
  };
  const { metric } = order;
  const latest = useLoad(
    metric ?? "",
    async () => (metric === undefined ? [] : getAll<ReadingItem>("/v1/latest", "readings", { metric })),
    { everyMs: FLEET_REFRESH_MS },
  );
  const values = useMemo(() => new Map(latest.data?.map((reading) => [reading.device, reading])), [latest.data]);
  const ordered = useMemo(
    () => sortDevices(devices, order, values),
    [devices, values, order.sort, metric, order.isDescending, order.group],
  );
  const metrics = useMemo(
    () => [...new Set(devices.flatMap((item) => item.metrics))].slice(0, METRICS_OFFERED).sort(compareNaturally),
    [devices],
  );
  const matching = useMemo(() => {
    const fits = searchFor(search);
    return search ? ordered.filter((item) => fits(`${searchTextOf(item)} ${item.source}`)) : ordered;
  }, [ordered, search]);
  const silent = matching.filter(isSilent);
  const listed = show === "silent" ? silent : matching;
  const pages = Math.ceil(listed.length / PAGE_SIZE);
  const page = Math.max(Math.min(Number(query.page) || 1, pages), 1);
  const visible = listed.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  const summaries = useLoad(
    [metric, ...visible.map(({ device, lastSeen }) => [device, lastSeen])],
    () => loadSummaries(visible, metric),
    { delayMs: 100 },
  );
  const names = visible.map(({ device }) => device);
  const firing = useLoad(names, () => getForDevices<AlertEvent>("/v1/alerts/firing", "events", names), {
    delayMs: 100,
    everyMs: FLEET_REFRESH_MS,
  });

  return (
    <>
      <div class="row">
        <Search
          label="Search devices"
          hint="Search names, labels and tags"
          value={search}
          onChange={(text) => setQuery({ search: text, page: "" }, true)}
        />
        <button
          type="button"
          class={silent.length > 0 ? "warn" : ""}
          aria-pressed={show === "silent"}
          onClick={() => setQuery({ show: show === "silent" ? "" : "silent", page: "" })}
        >
          {silent.length} silent
        </button>
        <span class="row quiet">
          for{" "}
          <Choice
            label="Silent for"
            options={["10m", "1h", "1d", "7d"]}
            value={after}
            onChange={(value) => setQuery({ after: value })}
          />
        </span>
        <select
          class="end"
          aria-label="Sort by a metric"
          value={metric ?? ""}
          onChange={(event) => sortBy(order, { metric: event.currentTarget.value || undefined })}
        >
          <option value="">Sort by a metric</option>
          {metrics.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
        <button type="button" disabled={latest.stale || !isWhole} onClick={() => saveList(listed, metric, values)}>
          Download CSV
        </button>
      </div>
      {onTagged && isWhole && <Tagging listed={listed} onChange={onTagged} />}
      <Failure message={summaries.error ?? (metric && latest.error)} retry={summaries.reload} />
      {listed.length === 0 ? (
        <Empty title={show === "silent" ? "No device is silent" : "No device matches"} />
      ) : (
        <div class={latest.stale && metric ? "card flush fleet stale" : "card flush fleet"}>
          <FleetTable
            devices={visible}
            listed={listed}
            summaries={summaries.data}
            order={order}
            firing={firing.data ?? []}
            isSilent={isSilent}
          />
          {pages > 1 && (
            <nav class="footer row spread" aria-label="Pages">
              <button type="button" disabled={page === 1} onClick={() => setQuery({ page: page - 1 })}>
                Previous
              </button>
              <span class="quiet">{`Page ${page} of ${pages}`}</span>
              <button type="button" disabled={page === pages} onClick={() => setQuery({ page: page + 1 })}>
                Next
              </button>
            </nav>
          )}
        </div>
      )}
    </>
  );
}

export function FleetPage({ query, lists: { tag = [] }, isAdmin, isLimited }: PageProps): JSX.Element {
  const fleet = useFleet(tag);
  const [isTagging, setTagging] = useState(false);
  const [edits, setEdits] = useState(0);
  const onTagged = (): void => {
    setEdits(edits + 1);
    fleet.reload();
  };
  const tags = useTags(edits);
  const { devices: all = [], isWhole } = fleet.data ?? {};
  const count = formatCount(all.length, "device");
  const toggle = isAdmin && (
    <button type="button" aria-expanded={isTagging} onClick={() => setTagging(!isTagging)}>
      Labels and tags
    </button>
  );
  const sourceProblems = useLoad("", async () => (isLimited ? [] : loadSourceProblems()), { everyMs: 60_000 });
  return (
    <>
      <PageHeading title="Fleet" about={fleet.data && (isWhole ? count : `The first ${count}. The others are loading`)}>
        {(tags.length > 0 || tag.length > 0) && <TagControls tags={tags} chosen={tag} group={query.group ?? ""} />}
        {all.length > 0 && toggle}
      </PageHeading>
      <Firing />
      <ProblemBadges sourceProblems={sourceProblems.data ?? []} />
      <Failure message={fleet.error ? undefined : sourceProblems.error} retry={sourceProblems.reload} />
      {isTagging && isWhole && all.length === 0 && <Tagging listed={[]} onChange={onTagged} />}
      <Await loaded={fleet}>
        {(loaded) =>
          all.length > 0 ? (
            <Devices fleet={loaded} query={query} onTagged={isTagging ? onTagged : undefined} />
          ) : tag.length > 0 ? (
            <Empty title="No device with readings has these tags" />
          ) : (
            <Empty title="No readings yet">
              {isAdmin && (
                <p>
                  <a href={hrefOf("sources")}>Add a source</a> to get a token for your device, or{" "}
                  <a href={hrefOf("import")}>import a file</a>. If it is posting already,{" "}
                  <a href={hrefOf("payloads")}>its payloads</a> say why nothing was read.
                </p>
              )}
              {toggle}
            </Empty>
          )
        }
      </Await>
      {isWhole && <Unheard tag={tag} version={[edits, all.length]} />}
    </>
  );
}
