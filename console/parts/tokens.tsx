import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { describeRole, describeTokenScope, ROLES, type Role, type TokenItem } from "../../shared/model/token.ts";
import { getAll, type SourceItem, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { searchFor } from "../names.ts";
import { Age, Await, Choice, DataTable, Failure, Search, Snippet, submitting } from "./basics.tsx";
import { Connect } from "./connect.tsx";
import { Picker } from "./picker.tsx";

type Issued = TokenItem & { readonly token: string };

const LISTED = 100;

const MEANINGS: Readonly<Record<Role, string>> = {
  ingest: "It posts as one source, and reads nothing.",
  read: "It reads all data. Choose sources to limit it to those, as for a customer.",
  admin: "It reads and manages everything.",
};

/** With `source`, it only creates ingest tokens for that source. */
function NewToken({ source, onMade }: { source: string | undefined; onMade(token: Issued): void }): JSX.Element {
  const [role, setRole] = useState<Role>(source ? "ingest" : "read");
  const [label, setLabel] = useState("");
  const [acknowledge, setAcknowledge] = useState(false);
  const [chosen, setChosen] = useState<readonly string[]>(source ? [source] : []);
  const sources = useLoad("", async () => (source ? [] : getAll<SourceItem>("/v1/sources", "sources")));
  const making = useAction();
  const rights = {
    ingest: { source: chosen.at(-1) },
    read: { sources: chosen.length > 0 ? chosen : undefined, acknowledge: acknowledge || undefined },
    admin: {},
  }[role];
  const make = async (): Promise<void> => {
    onMade(await send("POST", "/v1/tokens", { role, label: label.trim(), ...rights }));
    setLabel("");
  };
  return (
    <form class="stack" onSubmit={submitting(() => making.run(make))}>
      {!source && (
        <div class="row">
          <Choice<Role> label="Role" options={ROLES} value={role} onChange={setRole} />
          <span class="quiet">{MEANINGS[role]}</span>
        </div>
      )}
      {!source && role !== "admin" && (
        <Picker
          label="Sources"
          options={sources.data?.map(({ name }) => name) ?? []}
          chosen={role === "read" ? chosen : chosen.slice(-1)}
          onChange={setChosen}
        />
      )}
      <div class="row">
        <input
          aria-label="Label"
          placeholder="A label: whose it is"
          maxLength={100}
          value={label}
          onInput={(event) => setLabel(event.currentTarget.value)}
        />
        {role === "read" && (
          <label class="check">
            <input type="checkbox" checked={acknowledge} onChange={() => setAcknowledge(!acknowledge)} /> May
            acknowledge alerts
          </label>
        )}
        <button type="submit" disabled={making.busy || (role === "ingest" && chosen.length === 0)}>
          New token
        </button>
      </div>
      <Failure message={making.error ?? sources.error} />
    </form>
  );
}

/** Lists the tokens of one source, or all. Tokens of people come before those of devices. */
export function Tokens({ source }: { source?: string }): JSX.Element {
  const [made, setMade] = useState<Issued | undefined>(undefined);
  const [search, setSearch] = useState("");
  const tokens = useLoad(made?.id ?? "", () => getAll<TokenItem>("/v1/tokens", "tokens", { source }));
  const change = useAction();
  const revoke = async ({ id, label }: TokenItem): Promise<void> => {
    if (!confirm(`Revoke ${label ?? "this token"}? Whoever uses it is refused within 30 seconds.`)) return;
    await send("DELETE", `/v1/tokens/${id}`);
    if (id === made?.id) setMade(undefined);
    tokens.reload();
  };
  const rename = async ({ id, label }: TokenItem): Promise<void> => {
    const next = prompt("Whose token is it?", label);
    if (next !== null) await send("PATCH", `/v1/tokens/${id}`, { label: next.trim() }).then(tokens.reload);
  };
  const fits = searchFor(search);
  return (
    <div>
      <section class="card" aria-label="Tokens">
        {source && <h2>Tokens</h2>}
        <NewToken source={source} onMade={setMade} />
        {made && !made.source && <Snippet label="The token, shown only now" text={made.token} />}
        {source && (
          <p class="quiet">
            To rotate: make a new token, put it in the device, then revoke the old one. Both work meanwhile.
          </p>
        )}
        <Failure message={change.error} />
        <Await loaded={tokens}>
          {(all) => {
            const matching = all
              .filter((token) => fits(`${token.label ?? ""} ${token.role} ${describeTokenScope(token)} ${token.id}`))
              .sort((a, b) => ROLES.indexOf(b.role) - ROLES.indexOf(a.role));
            return (
              <>
                {all.length > 12 && <Search label="Search tokens" value={search} onChange={setSearch} />}
                <DataTable head={["Token", ...(source ? [] : ["Role", "Sources"]), "Made", "Actions"]}>
                  {matching.slice(0, LISTED).map((token) => (
                    <tr key={token.id}>
                      <td title={token.id}>{token.label ?? <code>{token.id}</code>}</td>
                      {!source && <td>{describeRole(token)}</td>}
                      {!source && <td>{describeTokenScope(token)}</td>}
                      <td>
                        <Age time={token.createdAt} />
                      </td>
                      <td class="actions">
                        <button type="button" class="small" onClick={() => change.run(() => rename(token))}>
                          Rename
                        </button>
                        <button type="button" class="small bad" onClick={() => change.run(() => revoke(token))}>
                          Revoke
                        </button>
                      </td>
                    </tr>
                  ))}
                </DataTable>
                {matching.length > LISTED && <p class="quiet">Search to find the other {matching.length - LISTED}.</p>}
              </>
            );
          }}
        </Await>
      </section>
      {made?.source && <Connect key={made.id} source={made.source} token={made.token} createdAt={made.createdAt} />}
    </div>
  );
}
