export const MAX_BACKOFF_MS = 30_000;

/** Doubles with each retry, and is jittered so that callers who failed together do not return together. */
export function backoffMs(baseMs: number, retriesSoFar: number): number {
  return Math.min(MAX_BACKOFF_MS, baseMs * 2 ** retriesSoFar * (0.75 + Math.random() / 2));
}
