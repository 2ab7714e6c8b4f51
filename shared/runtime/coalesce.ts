/**
 * Wraps a read so that only one runs at a time. Callers that arrive during a read share the next one: the running read may
 * have started before a change that they expect to see.
 */
export function coalesce<Result>(read: () => Promise<Result>): () => Promise<Result> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<Result> | undefined;
  return () => {
    next ??= running.then(() => {
      next = undefined;
      const started = read();
      running = started.catch(() => {});
      return started;
    });
    return next;
  };
}
