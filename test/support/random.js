/** A small seeded generator (xorshift), for tests and benchmarks whose choices depend on what happened so far. */
export function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (bound) => Math.floor(next() * bound);
  return {
    next,
    below,
    chance: (probability) => next() < probability,
    pick: (items) => items[below(items.length)],
    /** Roughly normal, with mean 0 and deviation 1. */
    normal: () => (next() + next() + next() - 1.5) * 2,
  };
}
