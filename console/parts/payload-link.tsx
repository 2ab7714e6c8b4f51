import { type ComponentChildren, createContext, type JSX } from "preact";
import { useContext } from "preact/hooks";

/** A token that is limited by tags gets no payloads. */
export const SeesPayloads = createContext(true);

/** A link to payloads, or plain text if the token cannot open them. */
export function PayloadLink(props: {
  href: string;
  class?: string;
  title?: string;
  children: ComponentChildren;
}): JSX.Element {
  return useContext(SeesPayloads) ? <a {...props} /> : <span class={props.class}>{props.children}</span>;
}
