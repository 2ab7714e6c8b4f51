import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type ChangeItem, type ChangeKind, describeActor, describeFields } from "../../shared/model/change.ts";
import { shorten } from "../../shared/text/strings.ts";
import { get } from "../api.ts";
import { useLoad } from "../hooks.ts";
import { Age, Await, DataTable } from "./basics.tsx";

const AT_FIRST = 5;
const AT_MOST = 1000;

/** Who changed one thing, or without `name` any of a kind. They load again whenever `version` changes. */
export function Changes({ kind, name, version }: { kind: ChangeKind; name?: string; version?: unknown }): JSX.Element {
  const [limit, setLimit] = useState(AT_FIRST);
  const page = useLoad([name, limit, version], () =>
    get<{ changes: ChangeItem[]; next: string | null }>("/v1/changes", { kind, name, limit }),
  );
  const subjectOf = (change: ChangeItem): string =>
    change.kind === kind && name !== undefined ? "" : ` ${change.kind} ${change.name}`;
  return (
    <section class="card" aria-label="Changes">
      <h2>{name === undefined ? `Changes of ${kind}s` : "Changes"}</h2>
      <Await loaded={page}>
        {({ changes, next }) => (
          <>
            {changes.length === 0 ? (
              <p class="quiet">{next ? "None was found among the latest." : "None has been recorded."}</p>
            ) : (
              <DataTable head={["When", "By", "What"]}>
                {changes.map((change, index) => (
                  <tr key={index}>
                    <td>
                      <Age time={change.time} />
                    </td>
                    <td class="wrap">{describeActor(change.by)}</td>
                    <td class="wrap">
                      {change.action + subjectOf(change)}{" "}
                      <span class="quiet">{shorten(describeFields(change), 400)}</span>{" "}
                      {change.unconfirmed && <span class="badge warn">unconfirmed</span>}
                    </td>
                  </tr>
                ))}
              </DataTable>
            )}
            {next && limit < AT_MOST && (
              <div class="row">
                <button type="button" class="small" onClick={() => setLimit(Math.min(10 * limit, AT_MOST))}>
                  Earlier changes
                </button>
              </div>
            )}
          </>
        )}
      </Await>
    </section>
  );
}
