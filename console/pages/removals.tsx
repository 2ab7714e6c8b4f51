import type { JSX } from "preact";
import { describeSelection, type RemovalItem } from "../../shared/model/removal.ts";
import { formatCount } from "../../shared/text/strings.ts";
import { type Address, hrefOf, setQuery } from "../address.ts";
import { get, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Age, Await, DataTable, Failure, PageHeading, submitting } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";

const FIELDS = [
  ["device", "Device", ""],
  ["source", "Source", ""],
  ["payload", "Payload", "its id"],
  ["metric", "Metric", "all"],
  ["from", "From", "the start; such as 2025-03-01 or -2h"],
  ["to", "To", "the end"],
] as const;

/** The selection is in the address, so that other pages can link here with it filled in. */
function Remove({ query, onRemoved }: { query: Address["query"]; onRemoved(): void }): JSX.Element {
  const selection = Object.fromEntries(FIELDS.flatMap(([name]) => (query[name] ? [[name, query[name]]] : [])));
  const isComplete = Boolean(query.device ?? query.source ?? query.payload);
  const counted = useLoad(
    selection,
    async () =>
      isComplete
        ? send<{ readings: number; devices: number }>("POST", "/v1/removals", { ...selection, dryRun: true })
        : null,
    { delayMs: 400 },
  );
  const size =
    counted.data &&
    !counted.error &&
    !counted.stale &&
    `${formatCount(counted.data.readings, "reading")} of ${formatCount(counted.data.devices, "device")}`;
  const removing = useAction();
  const remove = async (): Promise<void> => {
    if (!confirm(`Remove ${size || "the readings"} (${describeSelection(selection)})? You can undo this.`)) return;
    await send("POST", "/v1/removals", selection);
    location.hash = hrefOf("removals");
    onRemoved();
  };
  return (
    <form class="card" aria-label="Remove readings" onSubmit={submitting(() => removing.run(remove))}>
      <div class="fields">
        {FIELDS.map(([name, label, example]) => (
          <div key={name}>
            <label for={`remove-${name}`}>{label}</label>
            <input
              id={`remove-${name}`}
              placeholder={example}
              autocapitalize="off"
              value={query[name] ?? ""}
              onInput={(event) => setQuery({ [name]: event.currentTarget.value }, true)}
            />
          </div>
        ))}
      </div>
      <Failure message={removing.error ?? counted.error} />
      <div class="row">
        <button type="submit" class="bad" disabled={!isComplete || counted.stale || removing.busy}>
          Remove
        </button>
        <span class="quiet" role="status">
          {isComplete ? size && `This selects ${size}.` : "Name a device, a source or a payload."}
        </span>
      </div>
    </form>
  );
}

export function RemovalsPage({ query }: Address): JSX.Element {
  const listed = useLoad("", () => get<{ removals: RemovalItem[] }>("/v1/removals", { limit: 200 }), { everyMs: 2000 });
  const undoing = useAction();
  return (
    <>
      <PageHeading
        title="Removals"
        about="Take readings out of every answer. Their payloads stay, so it can be undone"
      />
      <Remove query={query} onRemoved={listed.reload} />
      <Failure message={undoing.error} />
      <Await loaded={listed}>
        {({ removals }) =>
          removals.length > 0 && (
            <div class="card flush">
              <DataTable head={["Of", "Made", "State"]}>
                {removals.map((removal) => (
                  <tr key={removal.id}>
                    <td class="wrap">
                      {describeSelection(removal)}
                      <Failure message={removal.error} />
                    </td>
                    <td>
                      <Age time={removal.createdAt} />
                    </td>
                    <td class="actions">
                      <span class="badge">{removal.erased && removal.state === "done" ? "erased" : removal.state}</span>
                      {!removal.erased && !removal.undoneAt && (
                        <button
                          type="button"
                          class="small"
                          onClick={() =>
                            undoing.run(() => send("DELETE", `/v1/removals/${removal.id}`).then(listed.reload))
                          }
                        >
                          Undo
                        </button>
                      )}
                    </td>
                  </tr>
                ))}
              </DataTable>
            </div>
          )
        }
      </Await>
      {listed.data && <Changes kind="removal" version={listed.data} />}
    </>
  );
}
