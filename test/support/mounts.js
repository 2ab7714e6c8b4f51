import { spawnSync } from "node:child_process";

const UNSHARE = ["unshare", ...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--mount"];

/** Whether this system lets a process have mounts of its own. CI must. */
export const canMount = Boolean(process.env.CI) || spawnSync(UNSHARE[0], [...UNSHARE.slice(1), "true"]).status === 0;

/** A command line that runs `command` with a disk of that size at `folder`, which only it sees, and optionally no other to write to. */
export function withSmallDisk(command, folder, size, { readOnlyElsewhere = false } = {}) {
  const lock = readOnlyElsewhere ? "mount -o remount,bind,ro / && " : "";
  return [...UNSHARE, "sh", "-c", `mount -t tmpfs -o size=${size} none "$0" && ${lock}exec "$@"`, folder, ...command];
}
