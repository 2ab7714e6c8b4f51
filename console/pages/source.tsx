import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Address, hrefOf } from "../address.ts";
import { get, type SourceItem, type SourceOptions, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Await, Failure, PageHeading } from "../parts/basics.tsx";
import { Changes } from "../parts/changes.tsx";
import { Editor } from "../parts/editor.tsx";
import { optionsOf } from "../parts/option-fields.ts";
import { Tokens } from "../parts/tokens.tsx";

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
      <PageHeading title={name} about={about}>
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
      </PageHeading>
      <Failure message={deleting.error} />
      <Await loaded={loaded}>
        {(source) => (
          <div class="split">
            <Tokens source={name} />
            <Editor source={name} options={edited ?? optionsOf(source)} onChange={setEdited} />
          </div>
        )}
      </Await>
      <Changes kind="source" name={name} />
    </>
  );
}
