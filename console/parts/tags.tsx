import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  type DeviceDetails,
  formatTags,
  splitTag,
  type TagSummary,
  type Tags,
  untagging,
} from "../../shared/model/device.ts";
import { quote } from "../../shared/text/strings.ts";
import { splitList } from "../../shared/text/user-input.ts";
import { hrefOf } from "../address.ts";
import { get, send } from "../api.ts";
import { useAction, useLoad } from "../hooks.ts";
import { Failure, submitting } from "./basics.tsx";

export const useTags = (version?: unknown): readonly TagSummary[] =>
  useLoad(version ?? "", () => get<{ tags: TagSummary[] }>("/v1/tags")).data?.tags ?? [];

/** Each value of each tag, such as `shop:north`. */
export const allTagsOf = (summaries: readonly TagSummary[]): string[] =>
  summaries.flatMap(({ name, values }) => values.map(({ value }) => `${name}:${value}`));

/**
 * Splits `shop:north, town:Paris, Texas` into tags. Only a comma before a name and a colon starts a new one, and not if it is
 * inside a tag that is `known`, such as `checks:8:00, 17:00`.
 */
export function splitTagList(text: string, known: readonly string[] = []): string[] {
  const isInside = (at: number): boolean =>
    known.some((tag) => {
      const start = text.lastIndexOf(tag, at);
      return start >= 0 && at < start + tag.length;
    });
  return splitList(
    text.replace(/,(?=\s*(?:[^\s,:]+:|$))/g, (comma, at) => (isInside(at) ? comma : "\n")),
    "\n",
  );
}

export function parseTags(text: string, known?: Tags): Tags {
  const tags = splitTagList(text, formatTags(known)).map(splitTag);
  const [odd] = tags.find(([name, value], at) => !value || tags.findIndex(([other]) => other === name) < at) ?? [];
  if (odd !== undefined) throw new Error(`Give the tag ${quote(odd)} one value, as in shop:north, aisle:2.`);
  return Object.fromEntries(tags);
}

/** Each tag links to the devices that have it. */
export const TagLinks = ({ tags }: DeviceDetails): JSX.Element => (
  <>
    {formatTags(tags).map((tag) => (
      <a key={tag} class="badge tag" href={hrefOf("devices", undefined, { tag })}>
        {tag}
      </a>
    ))}
  </>
);

/** Edits the label and the tags of one device. */
export function DetailsForm(props: { device: string; details: DeviceDetails; onSaved(): void }): JSX.Element {
  const { device, details, onSaved } = props;
  const before = formatTags(details.tags).join(", ");
  const [label, setLabel] = useState(details.label ?? "");
  const [text, setText] = useState(before);
  const saving = useAction();
  const save = async (): Promise<void> => {
    const removed = untagging(Object.keys(details.tags ?? {}));
    const tags = text === before ? undefined : { ...removed, ...parseTags(text, details.tags) };
    await send("PATCH", "/v1/devices", { devices: [{ device, label, tags }] });
    onSaved();
  };
  return (
    <form class="card" aria-label="Label and tags" onSubmit={submitting(() => saving.run(save))}>
      <div class="fields">
        <div>
          <label for="device-label">Label</label>
          <input
            id="device-label"
            placeholder="such as Dairy freezer"
            maxLength={100}
            value={label}
            onInput={(event) => setLabel(event.currentTarget.value)}
          />
        </div>
        <div>
          <label for="device-tags">Tags</label>
          <input
            id="device-tags"
            placeholder="such as shop:north, aisle:2"
            autocapitalize="off"
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
        </div>
      </div>
      <Failure message={saving.error} />
      <div class="row">
        <button type="submit" class="primary" disabled={saving.busy}>
          Save
        </button>
      </div>
    </form>
  );
}
