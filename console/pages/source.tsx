import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Address, hrefOf } from "../address.ts";
import { get, getAll, type SourceItem, type SourceOptions, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Age, Await, Failure, Heading, Table } from "../parts/basics.tsx";
import { Connect, type NewToken } from "../parts/connect.tsx";
import { Editor } from "../parts/editor.tsx";
import { optionsOf } from "../parts/options.tsx";

function Tokens({ source }: { source: string }): JSX.Element {
  const [made, setMade] = useState<(NewToken & { id: string }) | undefined>(undefined);
  const tokens = useLoad(made?.id ?? "", () =>
    getAll<{ id: string; createdAt: string }>("/v1/tokens", "tokens", { source }),
  );
  const change = useAction();
  const revoke = async (id: string): Promise<void> => {
    if (!confirm("Revoke this token? Devices that use it are refused within 30 seconds.")) return;
    await send("DELETE", `/v1/tokens/${id}`);
    if (id === made?.id) setMade(undefined);
    tokens.reload();
  };
  return (
    <div>
      <section class="card" aria-label="Tokens">
        <div class="row spread">
          <h2>Tokens</h2>
          <button
            type="button"
            disabled={change.busy}
            onClick={() =>
              change.run(async () => setMade(await send("POST", "/v1/tokens", { role: "ingest", source })))
            }
          >
            New token
          </button>
        </div>
        <p class="quiet">
          To rotate: make a new token, put it in the device, then revoke the old one. Both work meanwhile.
        </p>
        <Failure message={change.error} />
        <Await loaded={tokens}>
          {(all) => (
            <Table head={["Id", "Made", "Action"]}>
              {all.map(({ id, createdAt }) => (
                <tr key={id}>
                  <td>
                    <code>{id}</code>
                  </td>
                  <td>
                    <Age time={createdAt} />
                  </td>
                  <td>
                    <button type="button" class="small bad" onClick={() => change.run(() => revoke(id))}>
                      Revoke
                    </button>
                  </td>
                </tr>
              ))}
            </Table>
          )}
        </Await>
      </section>
      {made && <Connect key={made.id} source={source} token={made.token} createdAt={made.createdAt} />}
    </div>
  );
}

export function SourcePage({ item: name = "" }: Address): JSX.Element {
  const path = `/v1/sources/${encodeURIComponent(name)}`;
  const loaded = useLoad(name, () => get<SourceItem>(path));
  const [edited, setEdited] = useState<SourceOptions | undefined>(undefined);
  const deleting = useAction();
  const remove = async (): Promise<void> => {
    if (!confirm(`Delete ${name}? Its tokens stop working. Its data stays.`)) return;
    await send("DELETE", path);
    location.hash = hrefOf("sources");
  };
  const about = (
    <>
      {loaded.data?.deletedAt && "This source was deleted. "}To try options on real bytes, open one of{" "}
      <a href={hrefOf("payloads", undefined, { source: name })}>its payloads</a>.
    </>
  );
  return (
    <>
      <Heading title={name} about={about}>
        <a class="button" href={hrefOf("removals", undefined, { source: name })}>
          Remove its readings…
        </a>
        <button
          type="button"
          class="bad"
          disabled={!loaded.data || Boolean(loaded.data.deletedAt)}
          onClick={() => deleting.run(remove)}
        >
          Delete
        </button>
      </Heading>
      <Failure message={deleting.error} />
      <Await loaded={loaded}>
        {(source) => (
          <div class="split">
            <Tokens source={name} />
            <Editor source={name} options={edited ?? optionsOf(source)} onChange={setEdited} />
          </div>
        )}
      </Await>
    </>
  );
}
