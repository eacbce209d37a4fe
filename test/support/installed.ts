import { spawnSync } from "node:child_process";

/** Whether a program that some tests need is installed. Without it they are skipped loudly, or fail if skips are forbidden. */
export function isInstalled(program) {
  if (!spawnSync(program, ["--version"]).error) return true;
  if (process.env.KOINE_TEST_NO_SKIP) throw new Error(`${program} is not installed, and KOINE_TEST_NO_SKIP is set`);
  process.stderr.write(`\n*** SKIPPING the tests that need ${program}: it is not on PATH. ***\n\n`);
  return false;
}
