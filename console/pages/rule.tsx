import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Preview } from "../../shared/alerts/preview.ts";
import {
  type ChannelItem,
  describeCondition,
  describePreview,
  describeScope,
  type RuleSettings,
} from "../../shared/model/alert.ts";
import { type Address, hrefOf } from "../address.ts";
import { get, type RuleItem, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, Choice, Failure, PageHeading, submitting } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";
import { AddChannel } from "../parts/channels.tsx";
import { Events } from "../parts/events.tsx";
import { Skipped } from "../parts/skipped.tsx";
import {
  type FieldName,
  FORM_KINDS,
  parseRuleForm,
  RULE_FIELDS,
  type RuleForm,
  toRuleForm,
  withoutNulls,
} from "./rule-form.ts";

const isComplete = ({ above, below, equals, notEquals, silentFor, problems }: Partial<RuleSettings>): boolean =>
  (above ?? below ?? equals ?? notEquals ?? silentFor ?? problems) !== undefined;

function LastWeek({ rule }: { rule: Partial<RuleSettings> }): JSX.Element {
  const ask = async (): Promise<Preview | null> => (isComplete(rule) ? send("POST", "/v1/alerts/preview", rule) : null);
  const { data, error, stale } = useLoad(rule, ask, { delayMs: 400 });
  return (
    <section class={stale ? "card stale" : "card"} aria-label="Preview">
      <h2>In the last week</h2>
      <Failure message={error} />
      {!data && !error && <p class="quiet">Give a condition to see when it would have fired.</p>}
      {data && !error && (
        <>
          <p class={data.watched === 0 ? "notice warn" : ""}>{describePreview(rule, data)}</p>
          {data.events.length > 0 && <Events events={data.events.slice(0, 20)} />}
        </>
      )}
    </section>
  );
}

function Form(props: { start: RuleForm; saved: RuleItem | undefined; channels: readonly string[] }): JSX.Element {
  const { saved } = props;
  const [form, setForm] = useState(props.start);
  const [channels, setChannels] = useState(props.channels);
  const saving = useAction();
  const { kind, texts, notify } = form;
  const rule = withoutNulls(parseRuleForm(form));
  const ownName = isComplete(rule) ? `${describeScope(rule)}: ${describeCondition(rule)}`.slice(0, 100).trim() : "";
  const leaving = (work: () => Promise<unknown>) => (): void =>
    saving.run(async () => {
      if ((await work()) !== false) location.hash = hrefOf("alerts");
    });
  const save = leaving(() =>
    saved
      ? send("PATCH", `/v1/alerts/${saved.id}`, { ...parseRuleForm(form), notify })
      : send("POST", "/v1/alerts", { ...rule, name: texts.name?.trim() || ownName || "Alert", notify }),
  );
  const remove = leaving(async () => confirm(`Delete ${saved?.name}?`) && send("DELETE", `/v1/alerts/${saved?.id}`));
  const toggle = (name: string): void =>
    setForm((before) => ({
      ...before,
      notify: notify.includes(name) ? notify.filter((other) => other !== name) : [...notify, name],
    }));
  const field = (name: FieldName, label: string, example: string): JSX.Element => (
    <div key={name}>
      <label for={`rule-${name}`}>{label}</label>
      <input
        id={`rule-${name}`}
        placeholder={example}
        autocapitalize="off"
        value={texts[name] ?? ""}
        onInput={(event) => setForm({ ...form, texts: { ...texts, [name]: event.currentTarget.value } })}
      />
    </div>
  );
  return (
    <div class="split even">
      <div>
        <form class="card" onSubmit={submitting(save)}>
          <Choice
            label="Kind of rule"
            options={FORM_KINDS}
            value={kind}
            onChange={(next) => setForm({ ...form, kind: next })}
          />
          <div class="fields">
            {RULE_FIELDS[kind].map((one) => field(...one))}
            {!saved && field("name", "Name", ownName)}
          </div>
          <div class="row">
            <span class="quiet">
              {channels.length > 0 ? "Notify" : "It shows in the console. To be told, add a channel below."}
            </span>
            {channels.map((name) => (
              <label key={name} class="check">
                <input type="checkbox" checked={notify.includes(name)} onChange={() => toggle(name)} /> {name}
              </label>
            ))}
          </div>
          <Failure message={saving.error} />
          <div class="row spread">
            <button type="submit" class="primary" disabled={saving.busy}>
              Save rule
            </button>
            {saved && (
              <button type="button" class="bad" onClick={remove}>
                Delete
              </button>
            )}
          </div>
        </form>
        <section class="card">
          <h2>Add a channel</h2>
          <AddChannel
            onAdded={(name) => {
              setChannels([...channels, name]);
              toggle(name);
            }}
          />
        </section>
      </div>
      <LastWeek rule={rule} />
    </div>
  );
}

/** For a new rule, the address may give a device, a metric and the kind of rule. */
export function RulePage({ item = "", query: { device, metric, kind } }: Address): JSX.Element {
  const loaded = useLoad(item, async () => ({
    saved: item === "new" ? undefined : await get<RuleItem>(`/v1/alerts/${encodeURIComponent(item)}`),
    channels: (await get<{ channels: ChannelItem[] }>("/v1/channels")).channels.map(({ name }) => name),
  }));
  return (
    <>
      <PageHeading title={loaded.data?.saved?.name ?? (item === "new" ? "New rule" : "Rule")} />
      {loaded.data?.saved && <Skipped rule={loaded.data.saved} />}
      <Await loaded={loaded}>
        {({ saved, channels }) => {
          const blank: RuleForm = {
            kind: FORM_KINDS.find((known) => known === kind) ?? "threshold",
            texts: { device, metric },
            notify: channels.length === 1 ? channels : [],
          };
          return <Form start={saved ? toRuleForm(saved) : blank} saved={saved} channels={channels} />;
        }}
      </Await>
      {loaded.data?.saved && <Changes kind="rule" name={loaded.data.saved.name} />}
    </>
  );
}
