import { spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import process from "node:process";
import { ROOT } from "./files.ts";

const LIMIT_MS = 25 * 60_000;

/** Runs one of the project's pinned tools, and returns its output if it fails. */
export const failureOf = (command: string, ...args: string[]): string | undefined => {
  const PATH = `${join(ROOT, "node_modules/.bin")}${delimiter}${process.env.PATH}`;
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: ROOT,
    env: { ...process.env, PATH, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdio: ["ignore", "pipe", "pipe"],
    encoding: "utf8",
    maxBuffer: 1 << 28,
    timeout: LIMIT_MS,
  });
  return status === 0
    ? undefined
    : `${stdout ?? ""}${stderr ?? ""}${error?.message ?? ""}` || `${command} failed`;
};
