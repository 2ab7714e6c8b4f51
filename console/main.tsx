import { type JSX, render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Address, hrefOf, useAddress } from "./address.ts";
import { ApiError, get, session } from "./api.ts";
import { formatMoment } from "./format.ts";
import { useLoad } from "./hooks.ts";
import { AlertsPage } from "./pages/alerts.tsx";
import { DevicePage } from "./pages/device.tsx";
import { FleetPage } from "./pages/fleet.tsx";
import { PayloadPage } from "./pages/payload.tsx";
import { PayloadsPage } from "./pages/payloads.tsx";
import { RemovalsPage } from "./pages/removals.tsx";
import { RulePage } from "./pages/rule.tsx";
import { SignInPage } from "./pages/sign-in.tsx";
import { SourcePage } from "./pages/source.tsx";
import { SourcesPage } from "./pages/sources.tsx";
import { SqlPage } from "./pages/sql.tsx";
import { Await, Empty } from "./parts/basics.tsx";
import "./styles/theme.css";
import "./styles/controls.css";
import "./styles/layout.css";

type Page = (props: Address & { isAdmin: boolean }) => JSX.Element;

const SECTIONS: readonly { section: string; title: string; list: Page; item?: Page; adminOnly?: true }[] = [
  { section: "devices", title: "Fleet", list: FleetPage, item: DevicePage },
  { section: "alerts", title: "Alerts", list: AlertsPage, item: RulePage },
  { section: "payloads", title: "Payloads", list: PayloadsPage, item: PayloadPage },
  { section: "sources", title: "Sources", list: SourcesPage, item: SourcePage, adminOnly: true },
  { section: "removals", title: "Removals", list: RemovalsPage, adminOnly: true },
  { section: "sql", title: "SQL", list: SqlPage },
];

/** The detail of the last event of this name, which `api.ts` sends. */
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

const checkAdmin = (): Promise<boolean> =>
  get("/v1/tokens", { limit: 1 }).then(
    () => true,
    (error: unknown) => (error instanceof ApiError && error.status === 403 ? false : Promise.reject(error)),
  );

function Console(): JSX.Element {
  const address = useAddress();
  const place = `${address.section}/${address.item ?? ""}`;
  const role = useLoad("", checkAdmin);
  const asOf = useEvent("asof", detailOf, address);
  const sections = SECTIONS.filter(({ adminOnly }) => !adminOnly || role.data);
  const current = sections.find(({ section }) => section === address.section);
  const Shown = address.item === undefined ? current?.list : current?.item;

  // A new page starts at its top, for the eye and for the keyboard.
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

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
        {asOf && (
          <p class="notice warn">
            Compaction is behind, so payloads that came after {formatMoment(asOf)} may be left out.
          </p>
        )}
        <Await loaded={role}>
          {(isAdmin) =>
            Shown ? (
              <Shown key={place} {...address} isAdmin={isAdmin} />
            ) : (
              <Empty
                title={
                  SECTIONS.some(({ section, adminOnly }) => adminOnly && section === address.section) && !isAdmin
                    ? "This page takes an admin token"
                    : "There is no such page"
                }
              />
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

/** The local server prints a link that signs in. The token is taken out of the address at once. */
function signInFromLink(): void {
  const token = /^#token=(\w+)$/.exec(location.hash)?.[1];
  if (!token) return;
  history.replaceState(null, "", hrefOf("devices"));
  session.set(token);
}

signInFromLink();
addEventListener("hashchange", signInFromLink);
render(<App />, document.body);
