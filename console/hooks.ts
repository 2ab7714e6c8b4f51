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
  /** After an error, load again this soon. */
  readonly retryMs?: number;
  /** Wait this long for the inputs to stop changing, as while someone types. */
  readonly delayMs?: number;
}

/**
 * Calls `load` whenever `inputs` change, compared as JSON. A result that arrives after the inputs have changed again is
 * dropped.
 */
export function useLoad<T>(
  inputs: unknown,
  load: () => Promise<T>,
  { everyMs, retryMs, delayMs = 0 }: Timing = {},
): Loaded<T> {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState<{ key?: string; data?: T; error?: string }>({});
  const [round, setRound] = useState(0);
  const latest = useRef(load);
  latest.current = load;
  // Another interval takes effect after the next result. Only switching it on or off loads at once.
  const timing = useRef({ everyMs, retryMs });
  timing.current = { everyMs, retryMs };

  useEffect(() => {
    let isCurrent = true;
    const run = async (): Promise<void> => {
      const result = await latest.current().then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error: messageOf(error) }),
      );
      if (!isCurrent) return;
      setState((before) => ({ ...before, ...result, key }));
      const pause = (result.error && timing.current.retryMs) || timing.current.everyMs;
      if (pause) timer = setTimeout(runIfVisible, pause);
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

/** Renders the component again this often, so that ages such as "5 min ago" stay current. */
export function useTick(everyMs: number): void {
  const [, setCount] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setCount((count) => count + 1), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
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
