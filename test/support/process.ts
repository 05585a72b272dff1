import { spawn } from "node:child_process";
import { accessSync, constants, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { pinned } from "../../tools/check/pinned.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The runtime that is running this test. */
export const RUNTIME = "Bun" in globalThis ? "bun" : "Deno" in globalThis ? "deno" : "node";

const bin = (name) => pinned(name)[0];

/** For each runtime, the words before a TypeScript file's path. Each is one process, so signals reach the program. */
export const LAUNCHERS = {
  bun: [RUNTIME === "bun" ? process.execPath : bin("bun")],
  deno: [
    RUNTIME === "deno" ? process.execPath : bin("deno"),
    "run",
    "-A",
    "--config",
    join(ROOT, "deno.json"),
  ],
  node: ["node", "--import", new URL("../../node_modules/tsx/dist/loader.mjs", import.meta.url).href],
};

/**
 * Starts a program, which is killed after `timeout` ms at the latest. `done` gives its exit code and output.
 * Its stdin gets `input` and is closed, unless `input` is null.
 */
export const startProcess = (
  [command, ...args],
  { input = "", env = {}, cwd = ROOT, timeout = 90_000 } = {},
) => {
  const settings = { TSX_TSCONFIG_PATH: join(ROOT, "tsconfig.json"), NO_COLOR: "1" };
  const child = spawn(command, args, { cwd, env: { ...process.env, ...settings, ...env } });
  const chunks = { stdout: [], stderr: [] };
  const text = (name) => Buffer.concat(chunks[name]).toString();
  for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => chunks[name].push(chunk));
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const killer = setTimeout(() => child.kill("SIGKILL"), timeout);
  let ended = false;
  const done = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => {
      const bytes = new Uint8Array(Buffer.concat(chunks.stdout));
      resolve({ code, signal, stdout: text("stdout"), stderr: text("stderr"), bytes });
    });
  }).finally(() => {
    ended = true;
    clearTimeout(killer);
  });
  return {
    child,
    done,
    /** The match, once either output holds the pattern. Fails if the program ends without it. */
    async waitFor(pattern) {
      for (;;) {
        const match = pattern.exec(text("stdout")) ?? pattern.exec(text("stderr"));
        if (match) return match;
        if (ended)
          throw new Error(
            `${command} ended without printing ${pattern}:\n${text("stdout")}${text("stderr")}`,
          );
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
    },
    stop(signal = "SIGTERM") {
      // After `child.kill`, Deno reports the signal in place of the exit code.
      if (!ended && child.exitCode === null && child.signalCode === null) process.kill(child.pid, signal);
      return done;
    },
  };
};

/** Starts a TypeScript file, under the test's own runtime unless another is named. */
export const startScript = (file, args = [], options = {}) =>
  startProcess([...LAUNCHERS[options.runtime ?? RUNTIME], file, ...args], options);

/** The command as `npm test` has bundled it, if it has. */
const { DDCMP_BUNDLE } = process.env;

/** `run` tells a script's lines from ours by their files, and may need tsx, so it runs from the source. */
const cliOf = (runtime, command) =>
  DDCMP_BUNDLE && command !== "run"
    ? [...(runtime === "node" ? ["node"] : LAUNCHERS[runtime]), DDCMP_BUNDLE]
    : [...LAUNCHERS[runtime], join(ROOT, "apps/cli/main.ts")];

/** The words that run `ddcmp` under the test's own runtime. */
export const CLI = cliOf(RUNTIME);

export const startCli = (args, options) =>
  startProcess([...cliOf(options?.runtime ?? RUNTIME, args[0]), ...args], options);

export const runCli = (args, options) => startCli(args, options).done;

/** A loopback port that was free a moment ago. */
export const freePort = () =>
  new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });

/** The path of a program on PATH, or undefined. */
export const findProgram = (name) =>
  [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"]
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });

/** Runs `use` with a new folder, and then removes it. */
export const withTempFolder = async (use) => {
  const folder = mkdtempSync(join(tmpdir(), "ddcmp-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
};
