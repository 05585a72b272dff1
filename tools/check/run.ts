import { spawn, spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import process from "node:process";
import { ROOT } from "./files.ts";
import { pinned } from "./pinned.ts";

const LIMIT_MS = 10 * 60_000;

const SETTINGS = {
  cwd: ROOT,
  env: {
    ...process.env,
    PATH: `${join(ROOT, "node_modules/.bin")}${delimiter}${process.env.PATH}`,
    NO_COLOR: "1",
    DENO_NO_UPDATE_CHECK: "1",
  },
  timeout: LIMIT_MS,
  killSignal: "SIGKILL",
} as const;

/** Runs one of the project's pinned tools, and returns its output if it fails. */
export const failureOf = (command: string, ...args: string[]): string | undefined => {
  const [program, ...before] = pinned(command);
  const { status, stdout, stderr, error } = spawnSync(program, [...before, ...args], {
    ...SETTINGS,
    stdio: ["ignore", "pipe", "pipe"],
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  return status === 0
    ? undefined
    : `${stdout ?? ""}${stderr ?? ""}${error?.message ?? ""}` || `${command} failed`;
};

/** As `failureOf`, but other work goes on meanwhile. */
export const laterFailureOf = (
  [command, ...args]: readonly [string, ...string[]],
  variables: Readonly<Record<string, string>> = {},
): Promise<string | undefined> =>
  new Promise((resolve) => {
    const env = { ...SETTINGS.env, ...variables };
    const [program, ...before] = pinned(command);
    const child = spawn(program, [...before, ...args], {
      ...SETTINGS,
      env,
      stdio: ["ignore", "pipe", "pipe"],
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text: string) => (output += text));
    child.on("error", (error) => resolve(`Cannot run ${command}: ${error.message}`));
    child.on("close", (status, signal) =>
      resolve(status === 0 ? undefined : `${output}${command} ended with ${signal ?? `status ${status}`}`),
    );
  });
