import { useEffect, useState } from "preact/hooks";
import { type Client, failureOf } from "./client.ts";
import type { Failure } from "./shapes.ts";

export interface Resource<T> {
  /** The last answer. It stays while the next one loads, and if that fails. */
  data?: T;
  failure?: Failure;
  reload(): void;
}

/** What a GET of this path answers. With `refreshMs` it is asked for again and again, unless the key is refused. */
export function useResource<T>(client: Client, path: string, refreshMs?: number): Resource<T> {
  const [state, setState] = useState<Omit<Resource<T>, "reload">>({});
  const [round, setRound] = useState(0);
  const reload = () => setRound((last) => last + 1);

  useEffect(() => {
    const controller = new AbortController();
    let timer: number | undefined;
    const settle = (outcome: typeof state) => {
      if (controller.signal.aborted) return;
      setState(({ data }) => ({ data, ...outcome }));
      if (refreshMs && outcome.failure?.code !== "admin_required") timer = setTimeout(reload, refreshMs);
    };
    client.json<T>(path, { signal: controller.signal }).then(
      (data) => settle({ data }),
      (error) => settle({ failure: failureOf(error) }),
    );
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [client, path, refreshMs, round]);

  return { ...state, reload };
}
