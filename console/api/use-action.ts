import { useState } from "preact/hooks";
import { failureOf } from "./client.ts";
import type { Failure } from "./shapes.ts";

/** Something that the user sets off, with whether it is under way and why it last failed. */
export function useAction<Args extends unknown[]>(action: (...args: Args) => Promise<void>) {
  const [state, setState] = useState<{ busy?: boolean; failure?: Failure }>({});
  const run = (...args: Args) => {
    if (state.busy) return;
    setState({ busy: true });
    action(...args).then(
      () => setState({}),
      (error) => setState({ failure: failureOf(error) }),
    );
  };
  return { ...state, run };
}
