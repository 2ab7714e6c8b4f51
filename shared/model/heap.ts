import { setFlagsFromString } from "node:v8";

/**
 * When V8 sees objects from one line of code live long, it puts all later ones among the old. While a batch grows, it
 * takes the decoder's objects for such. Each then keeps its payload's garbage alive, and decoding takes twice as long.
 */
export function keepGarbageYoung(): void {
  setFlagsFromString("--no-allocation-site-pretenuring");
}
