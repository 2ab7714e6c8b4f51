import { type JSX, render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Rights } from "../shared/model/token.ts";
import { isLimited as isTokenLimited } from "../shared/model/token.ts";
import type { StatusWarning } from "../shared/model/warning.ts";
import { hrefOf, useAddress } from "./address.ts";
import { get, session } from "./api.ts";
import { formatMoment } from "./format.ts";
import { useLoad } from "./hooks.ts";
import { AlertsPage } from "./pages/alerts.tsx";
import { DevicePage } from "./pages/device.tsx";
import { ExplorePage } from "./pages/explore.tsx";
import { FleetPage } from "./pages/fleet.tsx";
import { ImportPage } from "./pages/import.tsx";
import { dropped } from "./pages/import-file.ts";
import type { PageProps } from "./pages/page.ts";
import { PayloadPage } from "./pages/payload.tsx";
import { PayloadsPage } from "./pages/payloads.tsx";
import { RemovalsPage } from "./pages/removals.tsx";
import { RulePage } from "./pages/rule.tsx";
import { SignInPage } from "./pages/sign-in.tsx";
import { SourcePage } from "./pages/source.tsx";
import { SourcesPage } from "./pages/sources.tsx";
import { SqlPage } from "./pages/sql.tsx";
import { TokensPage } from "./pages/tokens.tsx";
import { Await, Empty } from "./parts/basics.tsx";
import { SeesPayloads } from "./parts/payload-link.tsx";
import "./styles/theme.css";
import "./styles/controls.css";
import "./styles/layout.css";
import "./styles/plots.css";

type Page = (props: PageProps) => JSX.Element;

type Needed = "an admin token" | "a token for all sources" | "a token that is not limited by tags";

interface Section {
  readonly section: string;
  readonly title: string;
  readonly list: Page;
  readonly item?: Page;
  /** The kind of token that the section needs. Undefined if any token will do. */
  readonly takes?: Needed;
  readonly itemTakes?: Needed;
}

const SECTIONS: readonly Section[] = [
  { section: "devices", title: "Fleet", list: FleetPage, item: DevicePage },
  { section: "explore", title: "Explore", list: ExplorePage },
  { section: "alerts", title: "Alerts", list: AlertsPage, item: RulePage, itemTakes: "an admin token" },
  {
    section: "payloads",
    title: "Payloads",
    list: PayloadsPage,
    item: PayloadPage,
    takes: "a token that is not limited by tags",
  },
  { section: "sql", title: "SQL", list: SqlPage, takes: "a token for all sources" },
  { section: "sources", title: "Sources", list: SourcesPage, item: SourcePage, takes: "an admin token" },
  { section: "import", title: "Import", list: ImportPage, takes: "an admin token" },
  { section: "removals", title: "Removals", list: RemovalsPage, takes: "an admin token" },
  { section: "tokens", title: "Tokens", list: TokensPage, takes: "an admin token" },
];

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

/** What the operator should see to, such as a full disk. */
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

function Console(): JSX.Element {
  const address = useAddress();
  const place = `${address.section}/${address.item ?? ""}`;
  const rights = useLoad("", () => get<Rights>("/v1/me"));
  const asOf = useEvent("asof", detailOf, address);
  const isAdmin = rights.data?.role === "admin";
  const isLimited = !rights.data || isTokenLimited(rights.data);
  const seesPayloads = !rights.data?.tags;
  const mayAcknowledge = isAdmin || rights.data?.acknowledge === true;
  const held = {
    "an admin token": isAdmin,
    "a token for all sources": !isLimited,
    "a token that is not limited by tags": seesPayloads,
  };
  const has = (needed: Needed | undefined): boolean => !needed || held[needed];
  const sections = SECTIONS.filter(({ takes }) => has(takes));
  const wanted = SECTIONS.find(({ section }) => section === address.section);
  const takes = (address.item === undefined ? undefined : wanted?.itemTakes) ?? wanted?.takes;
  const isOpen = has(takes);
  const Shown = address.item === undefined ? wanted?.list : wanted?.item;
  useEffect(() => (isAdmin ? dropped.watch() : undefined), [isAdmin]);

  // A new page starts at the top, both for scrolling and for keyboard focus. So does the next page of a list.
  const main = useRef<HTMLElement>(null);
  useEffect(() => main.current?.focus({ preventScroll: true }), [place]);
  useEffect(() => void scrollTo(0, 0), [place, address.query.page, address.query.cursor]);

  return (
    <>
      <nav class="top" aria-label="Main">
        <a class="brand" href={hrefOf("devices")}>
          <img src="icon.svg" alt="sensorlake" /> <span aria-hidden="true">sensorlake</span>
        </a>
        {sections.map(({ section, title }) => (
          <a key={section} href={hrefOf(section)} aria-current={section === address.section ? "page" : undefined}>
            {title}
          </a>
        ))}
        <button type="button" class="small end" onClick={() => session.set(undefined)}>
          Sign out
        </button>
      </nav>
      <main ref={main} tabIndex={-1}>
        {!isLimited && <Warnings />}
        {asOf && (
          <p class="notice warn">
            Compaction is behind, so payloads that came after {formatMoment(asOf)} may be left out.
          </p>
        )}
        <Await loaded={rights}>
          {() =>
            Shown && isOpen ? (
              <SeesPayloads.Provider value={seesPayloads}>
                <Shown
                  key={place}
                  {...address}
                  isAdmin={isAdmin}
                  isLimited={isLimited}
                  mayAcknowledge={mayAcknowledge}
                />
              </SeesPayloads.Provider>
            ) : (
              <Empty title={isOpen ? "There is no such page" : `This page takes ${takes}`} />
            )
          }
        </Await>
      </main>
    </>
  );
}

function App(): JSX.Element {
  const token = useEvent("session", session.token);
  return token ? <Console key={token} /> : <SignInPage />;
}

/** The local server prints a link that signs in. The token is removed from the address at once. */
function signInFromLink(): void {
  const token = /^#token=(\w+)$/.exec(location.hash)?.[1];
  if (!token) return;
  history.replaceState(null, "", hrefOf("devices"));
  session.set(token);
}

// Otherwise the browser would open a page at the scroll position of another.
history.scrollRestoration = "manual";
signInFromLink();
addEventListener("hashchange", signInFromLink);
render(<App />, document.body);
