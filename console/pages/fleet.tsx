import type { JSX } from "preact";
import { count } from "../../shared/model/text.ts";
import { parseDuration } from "../../shared/model/time.ts";
import { type Address, hrefOf, setQuery } from "../address.ts";
import { type DeviceItem, getAll } from "../api.ts";
import { formatValue } from "../format.ts";
import { useLoad } from "../hooks.ts";
import { Age, Await, Choice, Empty, Failure, Heading, Table } from "../parts/basics.tsx";
import { Firing } from "../parts/firing.tsx";
import { Sparkline } from "../parts/sparkline.tsx";
import { type Glance, loadGlances, loadTroubles, type Trouble } from "./fleet-data.ts";

const PAGE_SIZE = 40;
const VALUES_SHOWN = 4;
const BY_NAME = new Intl.Collator(undefined, { numeric: true });

function Row({ item, glance, silent }: { item: DeviceItem; glance: Glance | undefined; silent: boolean }): JSX.Element {
  const more = item.metrics.length + (item.moreMetrics ?? 0) - VALUES_SHOWN;
  return (
    <tr>
      <td class="name">
        <a href={hrefOf("devices", item.device)}>{item.device}</a>
        {item.source !== item.device && <div class="quiet small">via {item.source}</div>}
      </td>
      <td class="values">
        {glance?.latest.slice(0, VALUES_SHOWN).map(({ metric, value, unit }) => (
          <span key={metric} class="pair">
            <span class="quiet">{metric}</span> {formatValue(value, unit)}
          </span>
        ))}
        {glance && more > 0 && <span class="pair quiet">+{more}</span>}
      </td>
      <td>{glance?.trend && <Sparkline {...glance.trend} />}</td>
      <td class="heard">
        <Age time={item.lastSeen} /> {silent && <span class="badge warn">silent</span>}
      </td>
    </tr>
  );
}

function Troubles({ troubles }: { troubles: readonly Trouble[] }): JSX.Element | null {
  if (troubles.length === 0) return null;
  return (
    <section class="row troubles" aria-label="Sources with problems">
      <span class="quiet">Problems in the last day:</span>
      {troubles.slice(0, 8).map(({ source, payloads, lossy }) => (
        <a
          key={source}
          class={`badge ${lossy ? "bad" : "warn"}`}
          href={hrefOf("payloads", undefined, { source, status: lossy ? "incomplete" : "" })}
        >
          {source} · {count(payloads, "payload")}
        </a>
      ))}
      {troubles.length > 8 && (
        <a href={hrefOf("payloads", undefined, { status: "incomplete" })}>and {troubles.length - 8} more</a>
      )}
    </section>
  );
}

function Devices({ devices, query }: { devices: readonly DeviceItem[]; query: Address["query"] }): JSX.Element {
  const { search = "", show = "all", after = "1h" } = query;
  const isSilent = ({ lastSeen }: DeviceItem): boolean =>
    Date.now() - Date.parse(lastSeen) > (parseDuration(after) ?? 3.6e9) / 1000;
  const words = search.toLowerCase().split(/\s+/);
  const matching = devices.filter(({ device, source }) =>
    words.every((word) => `${device} ${source}`.toLowerCase().includes(word)),
  );
  const silent = matching.filter(isSilent);
  const listed = show === "silent" ? silent : matching;
  const pages = Math.ceil(listed.length / PAGE_SIZE);
  const page = Math.max(Math.min(Number(query.page) || 1, pages), 1);
  const visible = listed.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  const glances = useLoad(
    visible.map(({ device, lastSeen }) => [device, lastSeen]),
    () => loadGlances(visible),
    { delayMs: 100 },
  );

  return (
    <>
      <div class="row toolbar">
        <input
          type="search"
          aria-label="Search devices"
          placeholder="Search devices and sources"
          value={search}
          onInput={(event) => setQuery({ search: event.currentTarget.value, page: "" }, true)}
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
      </div>
      <Failure message={glances.error} retry={glances.reload} />
      {listed.length === 0 ? (
        <Empty title={show === "silent" ? "No device is silent" : "No device matches"} />
      ) : (
        <div class="card flush fleet">
          <Table head={["Device", "Latest", "Trend", "Last heard"]}>
            {visible.map((item) => (
              <Row key={item.device} item={item} glance={glances.data?.get(item.device)} silent={isSilent(item)} />
            ))}
          </Table>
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

export function FleetPage({ query }: Address): JSX.Element {
  const byName = (all: DeviceItem[]): DeviceItem[] => all.sort((a, b) => BY_NAME.compare(a.device, b.device));
  const devices = useLoad("", () => getAll<DeviceItem>("/v1/devices", "devices").then(byName), { everyMs: 10_000 });
  const troubles = useLoad("", loadTroubles, { everyMs: 60_000 });
  return (
    <>
      <Heading title="Fleet" about={devices.data && count(devices.data.length, "device")} />
      <Firing />
      <Troubles troubles={troubles.data ?? []} />
      <Failure message={devices.error ? undefined : troubles.error} retry={troubles.reload} />
      <Await loaded={devices}>
        {(all) =>
          all.length > 0 ? (
            <Devices devices={all} query={query} />
          ) : (
            <Empty title="No readings yet">
              <p>
                <a href={hrefOf("sources")}>Add a source</a> to get a token for your device. If it is posting already,{" "}
                <a href={hrefOf("payloads")}>its payloads</a> say why nothing was read.
              </p>
            </Empty>
          )
        }
      </Await>
    </>
  );
}
