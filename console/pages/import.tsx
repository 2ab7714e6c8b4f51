import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Receipt } from "../../shared/model/payload.ts";
import { foldForSearch, formatCount } from "../../shared/text/strings.ts";
import { hrefOf } from "../address.ts";
import { type Explanation, getAll, type SourceItem, type SourceOptions, send } from "../api.ts";
import { formatSize } from "../format.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, Failure, PageHeading, submitting } from "../parts/basics.tsx";
import { ExplanationView } from "../parts/explanation.tsx";
import { optionsOf } from "../parts/option-fields.ts";
import { OptionsForm } from "../parts/options.tsx";
import { dropped, importInto, prepareUpload, type Upload } from "./import-file.ts";

/** `Wetter Küche 2024.csv.gz` becomes `wetter-kuche-2024`. */
const sourceNameOf = ({ name }: Upload): string =>
  foldForSearch(name)
    .replace(/(\.[a-z]\w*)+$/, "")
    .replace(/[^a-z0-9_]+/g, "-")
    .replace(/^[-_]+/, "")
    .slice(0, 64)
    .replace(/-$/, "") || "import";

function Imported({ id, readings, problems, device }: Receipt & { device: string | undefined }): JSX.Element {
  const tooOld = problems.find(({ code }) => code === "too_old");
  return (
    <div class="notice good" role="status">
      <span>
        Imported {formatCount(readings, "reading")}. {tooOld?.message}
      </span>
      <span class="row">
        {device !== undefined && <a href={hrefOf("devices", device)}>See the chart</a>}
        <a href={hrefOf("payloads", id)}>Inspect it</a>
        <a href={hrefOf("removals", undefined, { payload: id })}>Take it back</a>
      </span>
    </div>
  );
}

function Import({ upload, sources }: { upload: Upload; sources: readonly SourceItem[] }): JSX.Element {
  const [source, setSource] = useState(sourceNameOf(upload));
  const [edited, setEdited] = useState<SourceOptions | undefined>(undefined);
  const [receipt, setReceipt] = useState<Receipt | undefined>(undefined);
  const existing = sources.find(({ name }) => name === source);
  const options = edited ?? (existing ? optionsOf(existing) : {});
  const trial = useLoad(
    [options, source],
    () => send<Explanation>("POST", "/v1/decode", { base64: upload.base64, options, source }),
    { delayMs: 200 },
  );
  const importing = useAction();
  const isTooLarge = trial.data?.count === 0 && trial.data.problems.some(({ code }) => code === "too_large");
  const run = async (): Promise<void> =>
    setReceipt(await importInto(source, upload, options, !existing || edited !== undefined));
  if (receipt) return <Imported {...receipt} device={trial.data?.readings[0]?.device} />;
  return (
    <div class="split">
      <div class={trial.error || trial.stale ? "stale" : ""}>
        {trial.data ? (
          <ExplanationView explanation={trial.data} options={options} onChange={setEdited} />
        ) : (
          <p class="quiet">Reading the file…</p>
        )}
      </div>
      <form class="card" aria-label="Options" onSubmit={submitting(() => importing.run(run))}>
        <div class="fields">
          <div>
            <label for="import-source">{existing ? "Into the source" : "Into a new source"}</label>
            <input
              id="import-source"
              list="sources"
              required
              autocapitalize="off"
              value={source}
              onInput={(event) => setSource(event.currentTarget.value.trim())}
            />
            <datalist id="sources">
              {sources.slice(0, 1000).map(({ name }) => (
                <option key={name} value={name} />
              ))}
            </datalist>
          </div>
          <button
            type="submit"
            class="primary level"
            disabled={!trial.data || trial.stale || Boolean(trial.error) || isTooLarge || importing.busy}
          >
            {importing.busy ? "Importing…" : "Import"}
          </button>
        </div>
        {existing && edited && (
          <p class="notice warn">This changes the options of {source}, also for what its devices send.</p>
        )}
        <Failure
          message={
            trial.error ??
            importing.error ??
            (isTooLarge ? "This is too much for one payload. sensorlake send imports it in parts." : undefined)
          }
        />
        {(trial.data || trial.error) && <OptionsForm options={options} explanation={trial.data} onChange={setEdited} />}
      </form>
    </div>
  );
}

export function ImportPage(): JSX.Element {
  const [file, setFile] = useState<{ file: File; serial: number } | undefined>(undefined);
  const choose = (chosen: File | undefined): void =>
    setFile((before) => (chosen ? { file: chosen, serial: (before?.serial ?? 0) + 1 } : before));
  useEffect(() => dropped.listen(choose), []);
  const loaded = useLoad(file?.serial ?? 0, async () =>
    file
      ? {
          upload: await prepareUpload(file.file),
          sources: await getAll<SourceItem>("/v1/sources", "sources"),
          serial: file.serial,
        }
      : null,
  );
  return (
    <>
      <PageHeading title="Import a file" about="See how it is understood, and fix that, before anything is stored" />
      <label class={file ? "drop" : "drop waiting-for-file"}>
        {file
          ? `${file.file.name}, ${formatSize(file.file.size)}`
          : "Drop a file on any page, or choose one: CSV, Excel, JSON or any other format that a device could send"}
        <input type="file" aria-label="File" onChange={(event) => choose(event.currentTarget.files?.[0])} />
      </label>
      <Await loaded={loaded}>
        {(data) => data && data.serial === file?.serial && <Import key={data.serial} {...data} />}
      </Await>
    </>
  );
}
