import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import { formatAge } from "../../shared/text/time.ts";
import type { Status } from "../api.ts";
import { formatMoment } from "../format.ts";
import type { Loaded } from "../hooks.ts";

interface Parent {
  readonly children?: ComponentChildren;
}

export function PageHeading({
  title,
  about,
  children,
}: Parent & { title: string; about?: ComponentChildren }): JSX.Element {
  useEffect(() => {
    document.title = `${title} · sensorlake`;
  }, [title]);
  return (
    <header class="heading">
      <div>
        <h1>{title}</h1>
        {about && <p class="quiet">{about}</p>}
      </div>
      <div class="row">{children}</div>
    </header>
  );
}

export function Failure({ message, retry }: { message: string | undefined; retry?: () => void }): JSX.Element | null {
  if (!message) return null;
  return (
    <div class="notice bad" role="alert">
      <span>{message}</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

/** Shows what was loaded, with any error above it. */
export function Await<T>({
  loaded,
  children,
}: {
  loaded: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  const { data, error, reload } = loaded;
  return (
    <>
      <Failure message={error} retry={reload} />
      {data === undefined ? !error && <p class="loading quiet">Loading…</p> : children(data)}
    </>
  );
}

export function Empty({ title, children }: Parent & { title: string }): JSX.Element {
  return (
    <div class="card empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/**
 * On a phone, the rows wrap and the header is hidden. `isGrid` prevents that, for cells that mean nothing without their
 * columns.
 */
export function DataTable({
  head,
  isGrid,
  children,
}: Parent & { head: readonly string[]; isGrid?: boolean }): JSX.Element {
  return (
    <div class={isGrid ? "scroll" : "scroll list"}>
      <table>
        <thead>
          <tr>
            {head.map((name, index) => (
              <th key={index} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

const TONES = { decoded: "good", partial: "warn", undecoded: "bad" };

export const StatusBadge = ({ status }: { status: Status }): JSX.Element => (
  <span class={`badge ${TONES[status]}`}>{status}</span>
);

export const Age = ({ time, now }: { time: string; now?: number }): JSX.Element => (
  <time dateTime={time} title={formatMoment(time)}>
    {formatAge(time, now)}
  </time>
);

/** Text with a button to copy it. */
export function Snippet({ label, text }: { label: string; text: string }): JSX.Element {
  const [copied, setCopied] = useState(false);
  return (
    <div class="snippet">
      <div class="row spread">
        <span class="label">{label}</span>
        {navigator.clipboard && (
          <button
            type="button"
            class="small"
            aria-label={`Copy ${label}`}
            onClick={() => navigator.clipboard.writeText(text).then(() => setCopied(true))}
          >
            {copied ? "Copied" : "Copy"}
          </button>
        )}
      </div>
      <pre>{text}</pre>
    </div>
  );
}

export function Choice<T extends string>(props: {
  label: string;
  options: readonly T[];
  value: T | undefined;
  onChange(value: T): void;
}): JSX.Element {
  return (
    <fieldset class="choice" aria-label={props.label}>
      {props.options.map((option) => (
        <button key={option} type="button" aria-pressed={option === props.value} onClick={() => props.onChange(option)}>
          {option}
        </button>
      ))}
    </fieldset>
  );
}

/** A submit handler that keeps the browser from leaving the page. */
export const submitting =
  (work: () => void) =>
  (event: Event): void => {
    event.preventDefault();
    work();
  };

export function Search(props: {
  label: string;
  hint?: string;
  value: string;
  onChange(value: string): void;
}): JSX.Element {
  return (
    <input
      type="search"
      aria-label={props.label}
      placeholder={props.hint ?? props.label}
      value={props.value}
      onInput={(event) => props.onChange(event.currentTarget.value)}
    />
  );
}

/** `options` has the text for each value. A value that is not among them is offered too. */
export function Select(props: {
  label: string;
  options: Readonly<Record<string, string>>;
  value: string;
  onChange(value: string): void;
}): JSX.Element {
  const { label, options, value, onChange } = props;
  const id = useId();
  return (
    <div>
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {Object.entries(Object.hasOwn(options, value) ? options : { ...options, [value]: value }).map(([one, text]) => (
          <option key={one} value={one}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function TextField(props: {
  label: string;
  hint?: string;
  value: string;
  onChange(value: string): void;
}): JSX.Element {
  const id = useId();
  return (
    <div>
      <label for={id}>{props.label}</label>
      <input
        id={id}
        placeholder={props.hint}
        value={props.value}
        onInput={(event) => props.onChange(event.currentTarget.value)}
      />
    </div>
  );
}

export const AsOfNotice = ({ asOf }: { asOf: string }): JSX.Element => (
  <p class="notice warn">Compaction is behind, so payloads that came after {formatMoment(asOf)} may be left out.</p>
);
