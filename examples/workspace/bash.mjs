// A command starts in the workspace but is NOT confined to it. Allow this tool only inside a container or VM.
import { spawn } from "node:child_process";
import { once } from "node:events";

const MAX_OUTPUT_CHARS = 40_000;

export function bashTool(root) {
  return async ({ command }, hungUp) => {
    // It gets a process group of its own, so that its children end with it, and none of this server's secrets.
    const child = spawn("bash", ["-c", command], {
      cwd: root,
      env: { PATH: process.env.PATH, HOME: root },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    hungUp.addEventListener("abort", () => endGroup(child));
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        output = (output + text).slice(-MAX_OUTPUT_CHARS);
      });
    }
    const [exit_code] = await once(child, "close");
    return { exit_code, output };
  };
}

function endGroup({ pid }) {
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // It has ended already.
  }
}
