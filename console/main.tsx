import { type JSX, render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { isLimited, type Rights } from "../shared/model/token.ts";
import type { StatusWarning } from "../shared/model/warning.ts";
import { type Address, hrefOf, useAddress } from "./address.ts";
import { get, session } from "./api.ts";
import { listDashboards } from "./dashboards.ts";
import { useLoad } from "./hooks.ts";
import { findSection, Menu, meets } from "./navigation.tsx";
import { dropped } from "./pages/import-file.ts";
import { SignInPage } from "./pages/sign-in.tsx";
import { AsOfNotice, Await, Empty } from "./parts/basics.tsx";
import { SeesPayloads } from "./parts/payload-link.tsx";
import "./styles/theme.css";
import "./styles/controls.css";
import "./styles/layout.css";
import "./styles/plots.css";
import "./styles/dashboard.css";

/** A value that is read again whenever an event of this name is dispatched. `api.ts` dispatches them. */
function useEvent<T>(name: string, read: (event?: Event) => T, resetOn?: unknown): T {
  const [value, setValue] = useState(read);
  useEffect(() => {
    const update = (event?: Event): void => setValue(read(event));
    addEventListener(name, update);
    update();
    return () => removeEventListener(name, update);
  }, [name, read, resetOn]);
  return value;
}

const detailOf = (event?: Event): string | undefined => (event as CustomEvent<string> | undefined)?.detail;

/** Shows the warnings of the status, such as a full disk. */
function Warnings(): JSX.Element {
  const status = useLoad("", () => get<{ warnings: StatusWarning[] }>("/v1/status"), { everyMs: 300_000 });
  return (
    <>
      {status.data?.warnings.map(({ code, message }) => (
        <p key={code} class="notice warn" role="status">
          {message}
        </p>
      ))}
    </>
  );
}

/** A limited token lands on the first dashboard that is shared with it. Everyone else lands on Fleet. */
function FirstPage({ rights }: { rights: Rights }): JSX.Element {
  const loaded = useLoad("", async () => {
    const [first] = isLimited(rights) ? await listDashboards() : [];
    if (/^#?\/?$/.test(location.hash)) location.replace(first ? hrefOf("dashboards", first.name) : hrefOf("devices"));
  });
  return <Await loaded={loaded}>{() => null}</Await>;
}

function Page({ address, rights }: { address: Address; rights: Rights }): JSX.Element {
  if (address.section === "") return <FirstPage rights={rights} />;
  const wanted = findSection(address.section);
  const takes = (address.item === undefined ? undefined : wanted?.itemTakes) ?? wanted?.takes;
  const Shown = address.item === undefined ? wanted?.list : wanted?.item;
  if (!meets(rights, takes)) return <Empty title={`This page takes ${takes}`} />;
  if (!Shown) return <Empty title="There is no such page" />;
  const isAdmin = rights.role === "admin";
  return (
    <SeesPayloads.Provider value={!rights.tags}>
      <Shown
        {...address}
        isAdmin={isAdmin}
        isLimited={isLimited(rights)}
        mayAcknowledge={isAdmin || rights.acknowledge === true}
      />
    </SeesPayloads.Provider>
  );
}

function Console(): JSX.Element {
  const address = useAddress();
  const place = `${address.section}/${address.item ?? ""}`;
  // Retry automatically, because a wall screen has nobody to press "Try again".
  const loaded = useLoad("", () => get<Rights>("/v1/me"), { retryMs: 10_000 });
  const rights = loaded.data;
  const asOf = useEvent("asof", detailOf, address);
  const isAdmin = rights?.role === "admin";
  const isWall = address.section === "dashboards" && Boolean(address.query.wall);
  useEffect(() => (isAdmin ? dropped.watch() : undefined), [isAdmin]);

  // A new page starts at the top, both for scrolling and for keyboard focus. So does the next page of a list.
  const main = useRef<HTMLElement>(null);
  useEffect(() => main.current?.focus({ preventScroll: true }), [place]);
  useEffect(() => void scrollTo(0, 0), [place, address.query.page, address.query.cursor]);

  return (
    <>
      {!isWall && <Menu current={address.section} rights={rights} />}
      <main ref={main} tabIndex={-1} class={isWall ? "wall" : undefined}>
        {rights && !isLimited(rights) && !isWall && <Warnings />}
        {/* A dashboard stays open for months, so it shows this only while it is true. */}
        {asOf && address.section !== "dashboards" && <AsOfNotice asOf={asOf} />}
        <Await loaded={loaded}>{(held) => <Page key={place} address={address} rights={held} />}</Await>
      </main>
    </>
  );
}

function App(): JSX.Element {
  const token = useEvent("session", session.token);
  return token ? <Console key={token} /> : <SignInPage />;
}

/**
 * A link can sign in: `#token=sl_…`, or for a wall screen `#token=sl_…&dashboard=shop&wall=1`. The token is removed from the
 * address at once.
 */
function signInFromLink(): void {
  if (!location.hash.startsWith("#token=")) return;
  const { token, dashboard, wall } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  history.replaceState(null, "", dashboard ? hrefOf("dashboards", dashboard, { wall }) : "#/");
  session.set(token);
}

// Otherwise the browser would open a page at the scroll position of another.
history.scrollRestoration = "manual";
signInFromLink();
addEventListener("hashchange", signInFromLink);
render(<App />, document.body);
