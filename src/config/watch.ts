import { watchFile } from "node:fs";

const POLL_MS = 500;
const SETTLE_MS = 150;

/**
 * Calls back once a changed file has come to rest. It polls the path, because editors replace a file
 * and Kubernetes swaps a symlink, and a watcher on the old inode sees neither.
 */
export function watchConfig(file: string, changed: () => void): void {
  let timer: NodeJS.Timeout | undefined;
  watchFile(file, { interval: POLL_MS, persistent: false }, () => {
    clearTimeout(timer);
    timer = setTimeout(changed, SETTLE_MS);
  });
}
