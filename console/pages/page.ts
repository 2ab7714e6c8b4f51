import type { Address } from "../address.ts";

/** What every page is given. */
export interface PageProps extends Address {
  readonly isAdmin: boolean;
  /** The token sees only some sources, and has neither SQL nor the status. */
  readonly isLimited: boolean;
}
