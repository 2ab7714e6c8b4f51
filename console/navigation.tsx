// The console's sections, and the menu that leads to them.
import type { JSX } from "preact";
import { isLimited, type Rights } from "../shared/model/token.ts";
import { hrefOf } from "./address.ts";
import { session } from "./api.ts";
import { AlertsPage } from "./pages/alerts.tsx";
import { DashboardPage } from "./pages/dashboard.tsx";
import { DashboardsPage } from "./pages/dashboards.tsx";
import { DevicePage } from "./pages/device.tsx";
import { ExplorePage } from "./pages/explore.tsx";
import { FleetPage } from "./pages/fleet.tsx";
import { ImportPage } from "./pages/import.tsx";
import type { PageProps } from "./pages/page.ts";
import { PayloadPage } from "./pages/payload.tsx";
import { PayloadsPage } from "./pages/payloads.tsx";
import { RemovalsPage } from "./pages/removals.tsx";
import { RulePage } from "./pages/rule.tsx";
import { SourcePage } from "./pages/source.tsx";
import { SourcesPage } from "./pages/sources.tsx";
import { SqlPage } from "./pages/sql.tsx";
import { TokensPage } from "./pages/tokens.tsx";

type Page = (props: PageProps) => JSX.Element;

const NEEDS = {
  "an admin token": ({ role }: Rights) => role === "admin",
  "a token for all sources": (rights: Rights) => !isLimited(rights),
  "a token that is not limited by tags": ({ tags }: Rights) => !tags,
};

type Needed = keyof typeof NEEDS;

export const meets = (rights: Rights, needed: Needed | undefined): boolean => !needed || NEEDS[needed](rights);

interface Section {
  readonly section: string;
  readonly title: string;
  readonly list: Page;
  readonly item?: Page;
  /** The kind of token that the section needs. Undefined if any token will do. */
  readonly takes?: Needed;
  readonly itemTakes?: Needed;
}

/** These sections are for looking at data. */
const DATA: readonly Section[] = [
  { section: "dashboards", title: "Dashboards", list: DashboardsPage, item: DashboardPage },
  { section: "devices", title: "Fleet", list: FleetPage, item: DevicePage },
  { section: "explore", title: "Explore", list: ExplorePage },
  { section: "alerts", title: "Alerts", list: AlertsPage, item: RulePage, itemTakes: "an admin token" },
  { section: "sql", title: "SQL", list: SqlPage, takes: "a token for all sources" },
];

/** These are for running the lake. They share one item of the menu. */
const MANAGE: readonly Section[] = [
  { section: "sources", title: "Sources", list: SourcesPage, item: SourcePage, takes: "an admin token" },
  {
    section: "payloads",
    title: "Payloads",
    list: PayloadsPage,
    item: PayloadPage,
    takes: "a token that is not limited by tags",
  },
  { section: "import", title: "Import", list: ImportPage, takes: "an admin token" },
  { section: "removals", title: "Removals", list: RemovalsPage, takes: "an admin token" },
  { section: "tokens", title: "Tokens", list: TokensPage, takes: "an admin token" },
];

export const findSection = (name: string): Section | undefined =>
  [...DATA, ...MANAGE].find(({ section }) => section === name);

/** The next token that signs in gets its own first page. */
function signOut(): void {
  history.replaceState(null, "", "#/");
  session.set(undefined);
}

export function Menu({ current, rights }: { current: string; rights: Rights | undefined }): JSX.Element {
  const open = (sections: readonly Section[]): Section[] =>
    sections.filter(({ takes }) => rights && meets(rights, takes));
  const link = ({ section, title }: Section): JSX.Element => (
    <a key={section} href={hrefOf(section)} aria-current={section === current ? "page" : undefined}>
      {title}
    </a>
  );
  const managed = open(MANAGE);
  const [first, second] = managed;
  const isManaging = managed.some(({ section }) => section === current);
  return (
    <header class="menus">
      <nav class="top" aria-label="Main">
        <a class="brand" href="#/">
          <img src="icon.svg" alt="sensorlake" /> <span aria-hidden="true">sensorlake</span>
        </a>
        {open(DATA).map(link)}
        <span class="end" />
        {first && !second && link(first)}
        {first && second && (
          <a href={hrefOf(first.section)} aria-current={isManaging ? "true" : undefined}>
            Manage
          </a>
        )}
        <button type="button" class="small" onClick={signOut}>
          Sign out
        </button>
      </nav>
      {second && isManaging && (
        <nav class="top sub" aria-label="Manage">
          {managed.map(link)}
        </nav>
      )}
    </header>
  );
}
