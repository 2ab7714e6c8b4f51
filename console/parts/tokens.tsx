import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { parseTagSelector } from "../../shared/model/device.ts";
import { describeRole, describeTokenScope, ROLES, type Role, type TokenItem } from "../../shared/model/token.ts";
import { get, getAll, type SourceItem, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { searchFor } from "../names.ts";
import { Age, Await, Choice, DataTable, Failure, Search, Snippet, submitting } from "./basics.tsx";
import { Changes } from "./changes.tsx";
import { Connect } from "./connect.tsx";
import { Picker } from "./picker.tsx";
import { allTagsOf, useTags } from "./tags.tsx";

type Issued = TokenItem & { readonly token: string };

const LISTED = 100;
const BOUND_LOADED = 2000;

const MEANINGS: Readonly<Record<Role, string>> = {
  ingest: "It posts as one source, and reads nothing. Name a device to bind it to that one.",
  read: "It reads all data. Choose sources or tags to limit it to those, as for a customer.",
  admin: "It reads and manages everything.",
};

/** With `source`, it only creates ingest tokens for that source. */
function NewToken({ source, onMade }: { source: string | undefined; onMade(token: Issued): void }): JSX.Element {
  const [role, setRole] = useState<Role>(source ? "ingest" : "read");
  const [label, setLabel] = useState("");
  const [acknowledge, setAcknowledge] = useState(false);
  const [chosen, setChosen] = useState<readonly string[]>(source ? [source] : []);
  const sources = useLoad("", async () => (source ? [] : getAll<SourceItem>("/v1/sources", "sources")));
  const [device, setDevice] = useState("");
  const [tags, setTags] = useState<readonly string[]>([]);
  const knownTags = allTagsOf(useTags());
  const making = useAction();
  const rights = {
    ingest: { source: chosen.at(-1), device: device.trim() || undefined },
    read: {
      sources: chosen.length > 0 ? chosen : undefined,
      tags: tags.length > 0 ? parseTagSelector(tags) : undefined,
      acknowledge: acknowledge || undefined,
    },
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
      {role === "read" && knownTags.length > 0 && (
        <Picker label="Tags" options={knownTags} chosen={tags} onChange={setTags} />
      )}
      <div class="row">
        {role === "ingest" && (
          <input
            aria-label="Device"
            placeholder="Only as this device"
            autocapitalize="off"
            value={device}
            onInput={(event) => setDevice(event.currentTarget.value)}
          />
        )}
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

/** A fleet may have too many bound tokens to list. So only the first are loaded, or those of one device. */
async function loadTokens(source: string | undefined, device: string): Promise<{ all: TokenItem[]; hasMore: boolean }> {
  const [others, bound] = await Promise.all([
    device ? [] : getAll<TokenItem>("/v1/tokens", "tokens", { source, bound: "false" }),
    get<{ tokens: TokenItem[]; next: string | null }>("/v1/tokens", {
      source,
      device,
      bound: "true",
      limit: BOUND_LOADED,
    }),
  ]);
  return { all: [...others, ...bound.tokens], hasMore: bound.next !== null || device !== "" };
}

/** Lists the tokens of one source, or all. Tokens of people come before those of devices. */
export function Tokens({ source }: { source?: string }): JSX.Element {
  const [made, setMade] = useState<Issued | undefined>(undefined);
  const [search, setSearch] = useState("");
  const [device, setDevice] = useState("");
  const tokens = useLoad([made?.id, device], () => loadTokens(source, device.trim()), { delayMs: device ? 400 : 0 });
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
          {({ all, hasMore }) => {
            const matching = all
              .filter((token) => fits(`${token.label ?? ""} ${token.role} ${describeTokenScope(token)} ${token.id}`))
              .sort((a, b) => ROLES.indexOf(b.role) - ROLES.indexOf(a.role));
            return (
              <>
                {hasMore ? (
                  <Search
                    label="The tokens of one device"
                    hint="A device's whole name"
                    value={device}
                    onChange={setDevice}
                  />
                ) : (
                  all.length > 12 && <Search label="Search tokens" value={search} onChange={setSearch} />
                )}
                <DataTable head={["Token", ...(source ? [] : ["Role", "Covers"]), "Made", "Actions"]}>
                  {matching.slice(0, LISTED).map((token) => (
                    <tr key={token.id}>
                      <td title={token.id}>
                        {token.label ?? <code>{token.id}</code>}
                        {source && token.device && <span class="quiet"> as {token.device}</span>}
                      </td>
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
                {matching.length > LISTED && (
                  <p class="quiet">Search to find the other{hasMore ? "s" : ` ${matching.length - LISTED}`}.</p>
                )}
              </>
            );
          }}
        </Await>
      </section>
      {made?.source && <Connect key={made.id} source={made.source} token={made.token} createdAt={made.createdAt} />}
      {!source && tokens.data && <Changes kind="token" version={tokens.data.all.map(({ id, label }) => [id, label])} />}
    </div>
  );
}
