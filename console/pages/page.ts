import type { Address } from "../address.ts";

/** The props that every page gets. */
export interface PageProps extends Address {
  readonly isAdmin: boolean;
  /** The token sees only some sources or devices, and can use neither SQL nor the status. */
  readonly isLimited: boolean;
  readonly mayAcknowledge: boolean;
}
