import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { emit } from "../build/emit.ts";
import { ROOT } from "../check/files.ts";
import type { Runtime } from "../processes/programs.ts";

const STARTS = 20;
const MS_PER_TICK = 10;
const ONE_FRAME = "05 06 c0 00 00 01 75 95\n";

/** Node reads these certificates at every start, which would hide our own cost. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

const bin = (name: string): string => join(ROOT, "node_modules/.bin", name);
const LAUNCHERS: Record<Runtime, [string, ...string[]]> = {
  Bun: [bin("bun")],
  Deno: [bin("deno"), "run", "-A"],
  Node: ["node"],
};

/** The user and system time of the children that have ended. */
const childrenMs = (): number => {
  const [user, system] = readFileSync("/proc/self/stat", "utf8").split(") ")[1]?.split(" ").slice(13) ?? [];
  return (Number(user) + Number(system)) * MS_PER_TICK;
};

const cpuMs = (runtime: Runtime, ...words: string[]): number => {
  const [command, ...flags] = LAUNCHERS[runtime];
  const start = (): void => {
    const { status, stderr } = spawnSync(command, [...flags, ...words], { cwd: ROOT, env, input: ONE_FRAME });
    if (status !== 0) throw new Error(`${words.join(" ")} failed: ${stderr}`);
  };
  // The first start fills the runtime's caches.
  start();
  const before = childrenMs();
  for (let count = 0; count < STARTS; count++) start();
  return (childrenMs() - before) / STARTS;
};

/** For each runtime, the CPU time of an empty program, of `decode` of one frame, and of loading a command that uses Effect. */
export const timeStartUp = (runtimes: ReadonlyArray<Runtime>) => {
  emit(ROOT);
  return runtimes.map((runtime) => ({
    runtime,
    bare: cpuMs(runtime, "tools/bench/workers/empty.js"),
    decode: cpuMs(runtime, "bin/ddcmp.js", "decode"),
    send: cpuMs(runtime, "bin/ddcmp.js", "send", "--help"),
  }));
};
