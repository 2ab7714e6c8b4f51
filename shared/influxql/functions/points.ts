import type { Micros } from "../../text/time.ts";
import type { Cell } from "../frames.ts";

/** What a function gives for one group, in the order of the answer. */
export interface Points {
  readonly times: readonly Micros[];
  readonly values: readonly Cell[];
  /** For a selector, the time of each value that it chose. */
  readonly chosenAt?: readonly (Micros | undefined)[] | undefined;
}

export const reversed = ({ times, values, chosenAt }: Points): Points => ({
  times: times.toReversed(),
  values: values.toReversed(),
  chosenAt: chosenAt?.toReversed(),
});
