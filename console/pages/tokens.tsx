import type { JSX } from "preact";
import { Heading } from "../parts/basics.tsx";
import { Tokens } from "../parts/tokens.tsx";

export const TokensPage = (): JSX.Element => (
  <>
    <Heading title="Tokens" about="Who may post, read and manage. A token is shown only when it is made" />
    <Tokens />
  </>
);
