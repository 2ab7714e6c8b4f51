import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../shared/text/errors.ts";

export interface Loaded<T> {
  /** The last result. It stays while the next one is loading. */
  readonly data: T | undefined;
  readonly error: string | undefined;
  /** The result is for earlier inputs. */
  readonly stale: boolean;
  reload(): void;
}

export interface Timing {
  /** Load again this long after each result, while the page is visible. */
  readonly everyMs?: number | undefined;
  /** Wait this long for the inputs to stop changing, as while someone types. */
  readonly delayMs?: number;
}

/**
 * Calls `load` whenever `inputs` change, compared as JSON. A result that arrives after the inputs have changed again is
 * dropped.
 */
export function useLoad<T>(inputs: unknown, load: () => Promise<T>, { everyMs, delayMs = 0 }: Timing = {}): Loaded<T> {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState<{ key?: string; data?: T; error?: string }>({});
  const [round, setRound] = useState(0);
  const latest = useRef(load);
  latest.current = load;
  // Another interval takes effect after the next result. Only switching it on or off loads at once.
  const interval = useRef(everyMs);
  interval.current = everyMs;

  useEffect(() => {
    let isCurrent = true;
    const run = async (): Promise<void> => {
      const result = await latest.current().then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error: messageOf(error) }),
      );
      if (!isCurrent) return;
      setState((before) => ({ ...before, ...result, key }));
      if (everyMs) timer = setTimeout(runIfVisible, interval.current);
    };
    const runIfVisible = (): void => {
      timer = document.hidden ? setTimeout(runIfVisible, 500) : void run();
    };
    let timer: ReturnType<typeof setTimeout> | undefined = setTimeout(run, delayMs);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key, round, Boolean(everyMs), delayMs]);

  return {
    data: state.data,
    error: state.error,
    stale: state.key !== key,
    reload: () => setRound((count) => count + 1),
  };
}

export interface Action {
  readonly busy: boolean;
  readonly error: string | undefined;
  run(work: () => Promise<unknown>): void;
}

/** Tracks an action that the user has started. */
export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; error: string | undefined }>({ busy: false, error: undefined });
  const run = (work: () => Promise<unknown>): void => {
    setState({ busy: true, error: undefined });
    work().then(
      () => setState({ busy: false, error: undefined }),
      (error: unknown) => setState({ busy: false, error: messageOf(error) }),
    );
  };
  return { ...state, run };
}
