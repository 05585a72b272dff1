import { join } from "node:path";
import process from "node:process";
import type { Job } from "../bench/workers/job.ts";
import type { Role } from "../bench/workers/main.ts";
import { ROOT } from "../check/files.ts";
import { Child } from "./child.ts";

const bin = (name: string): string => join(ROOT, "node_modules/.bin", name);

/** Each is one process, so that its use of the machine can be read. */
const LAUNCHERS = {
  Bun: [bin("bun")],
  Deno: [bin("deno"), "run", "-A", "--no-check"],
  Node: ["node", "--import", "tsx"],
};

export type Runtime = keyof typeof LAUNCHERS;
export const RUNTIMES = Object.keys(LAUNCHERS) as Runtime[];

/** Starts a program that does nothing, and stays. */
export const startEmpty = (runtime: Runtime): Child =>
  new Child([...LAUNCHERS[runtime], join(ROOT, "tools/bench/workers/idle.js")]);

export const startWorker = (runtime: Runtime, role: Role, job: Job): Child =>
  new Child([...LAUNCHERS[runtime], join(ROOT, "tools/bench/workers/main.ts"), role, JSON.stringify(job)]);

/** Starts a TypeScript file of this project. */
export const startProgram = (runtime: Runtime, file: string, args: ReadonlyArray<string>): Child =>
  new Child([...LAUNCHERS[runtime], join(ROOT, file), ...args]);

/** It runs the bundle that `npm test` has made, if there is one. */
export const startCli = (runtime: Runtime, args: ReadonlyArray<string>, stdout?: number): Child => {
  const bundle = process.env.DDCMP_BUNDLE;
  const launcher = bundle && runtime === "Node" ? ["node"] : LAUNCHERS[runtime];
  const cli = [...launcher, bundle ?? join(ROOT, "apps/cli/main.ts")];
  return new Child([...cli, ...args], { stdout });
};

/** Starts `ddcmp serve` with these lines as links 0.0, 0.1 and so on. */
export const startServer = async (
  runtime: Runtime,
  lines: ReadonlyArray<string>,
  flags: ReadonlyArray<string> = [],
): Promise<{ server: Child; port: number }> => {
  const links = lines.flatMap((line, at) => ["--link", `${at >> 4}.${at & 15}=${line}`]);
  const server = startCli(runtime, ["serve", "--listen", "0", "--log-level", "warn", ...links, ...flags]);
  return { server, port: Number((await server.waitFor(/^Listening on .*:(\d+)$/m))[1]) };
};

export const hasPyDecnet: boolean = Boolean(process.env.PYDECNET);

/** PyDECnet's datalink alone, with Nagle's algorithm off. */
export const startPyDecnet = (args: ReadonlyArray<string | number>, window: number, seconds: number): Child =>
  new Child(
    [
      process.env.PYTHON ?? "python3",
      "-B",
      join(ROOT, "test/peers/fixtures/pyddcmp.py"),
      ...args.map(String),
    ],
    {
      env: { QMAX: `${window}`, LIMIT: `${seconds}`, NODELAY: "1" },
    },
  );
