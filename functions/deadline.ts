/**
 * How long a write to the log may take and still be acknowledged. Compaction relies on none being acknowledged more
 * than 15 s after the time in its key.
 */
export const WRITE_DEADLINE_MS = 8000;

/** The result of `work`, but only if it comes in time, even from a store that ignores the signal. */
export function within<T>(milliseconds: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const started = Date.now();
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      controller.abort();
      reject(new Error(`The store did not answer within ${milliseconds} ms.`));
    };
    const timer = setTimeout(giveUp, milliseconds);
    work(controller.signal)
      // After a pause of the whole process, the store's answer can be handled before the overdue timer.
      .then((result) => (Date.now() - started > milliseconds ? giveUp() : resolve(result)), reject)
      .finally(() => clearTimeout(timer));
  });
}
