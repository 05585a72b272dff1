import { join } from "node:path";
import process from "node:process";
import { ROOT } from "./files.ts";

/** What each pinned tool's entry in node_modules/.bin stands for. */
const BEHIND: Readonly<Record<string, string>> = {
  biome: "@biomejs/biome/bin/biome",
  bun: "bun/bin/bun.exe",
  deno: "deno/deno.exe",
  tsc: "typescript/bin/tsc",
  tsx: "tsx/dist/cli.mjs",
};

/** The words that start one of the project's pinned tools. On Windows npm makes batch files, which only a shell runs. */
export const pinned = (name: string): [string, ...string[]] => {
  const file = BEHIND[name];
  if (file === undefined) return [name];
  if (process.platform !== "win32") return [join(ROOT, "node_modules/.bin", name)];
  const path = join(ROOT, "node_modules", file);
  return file.endsWith(".exe") ? [path] : ["node", path];
};
