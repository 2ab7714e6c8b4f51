import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hrefOf } from "../address.ts";
import {
  type Explanation,
  get,
  type PayloadItem,
  request,
  type SourceItem,
  type SourceOptions,
  saveAs,
  send,
} from "../api.ts";
import { formatMoment, formatSize } from "../format.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, Failure, PageHeading } from "../parts/basics.tsx";
import { Editor } from "../parts/editor.tsx";
import { ExplanationView } from "../parts/explanation.tsx";
import { optionsOf } from "../parts/option-fields.ts";
import type { PageProps } from "./page.ts";

async function load(path: string, isAdmin: boolean) {
  const [payload, read] = await Promise.all([
    get<PayloadItem & Pick<Explanation, "steps" | "fields" | "assumedUtc"> & { topic?: string }>(path),
    get<Pick<Explanation, "readings" | "count">>(`${path}/readings`),
  ]);
  const source = isAdmin ? await get<SourceItem>(`/v1/sources/${payload.source}`).catch(() => undefined) : undefined;
  return { payload, explanation: { ...payload, ...read }, source };
}

/** Shows the payload as the options in the editor would decode it. */
function Workbench({ payload, explanation, source }: Awaited<ReturnType<typeof load>>): JSX.Element {
  const [edited, setEdited] = useState<SourceOptions | undefined>(undefined);
  const decode = async (): Promise<Explanation | undefined> =>
    edited && send("POST", "/v1/decode", { payload: payload.id, options: edited });
  const trial = useLoad(edited ?? null, decode, { delayMs: 200 });
  const shown = { ...explanation, ...trial.data, assumedUtc: (trial.data ?? explanation).assumedUtc };
  const options = edited ?? (source && optionsOf(source));
  return (
    <div class={source ? "split" : ""}>
      <div class={trial.error ? "stale" : ""}>
        <ExplanationView explanation={shown} options={options} onChange={setEdited} />
      </div>
      {source && options && (
        <Editor source={source.name} options={options} explanation={shown} fault={trial.error} onChange={setEdited} />
      )}
    </div>
  );
}

export function PayloadPage({ item: id = "", isAdmin }: PageProps): JSX.Element {
  const path = `/v1/payloads/${encodeURIComponent(id)}`;
  const loaded = useLoad(id, () => load(path, isAdmin));
  const download = useAction();
  const payload = loaded.data?.payload;
  const about = payload && (
    <>
      {formatSize(payload.size)} from{" "}
      <a href={hrefOf("payloads", undefined, { source: payload.source })}>{payload.source}</a>,{" "}
      {formatMoment(payload.arrival)}
      {payload.topic !== undefined && `, on ${payload.topic}`} · <code>{id}</code>
    </>
  );
  return (
    <>
      <PageHeading title="Payload" about={about}>
        <button
          type="button"
          disabled={!payload}
          onClick={() =>
            download.run(async () => saveAs(`${id}.bin`, [await (await request("GET", `${path}/raw`)).blob()]))
          }
        >
          Download the bytes
        </button>
        {isAdmin && (
          <a class="button" href={hrefOf("removals", undefined, { payload: id })}>
            Remove its readings…
          </a>
        )}
      </PageHeading>
      <Failure message={download.error} />
      <Await loaded={loaded}>{(data) => <Workbench {...data} />}</Await>
    </>
  );
}
