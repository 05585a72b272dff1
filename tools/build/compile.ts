// `npm run compile` builds the single executable for this machine, and `npm run compile -- TARGET` for another.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import process from "node:process";
import manifest from "../../package.json" with { type: "json" };
import { ROOT } from "../check/files.ts";

/** Each target, with the npm package that holds Bun for it. */
const RUNTIMES: Readonly<Record<string, string>> = {
  "linux-arm64": "@oven/bun-linux-aarch64",
  "linux-x64": "@oven/bun-linux-x64",
};

const fail = (message: string, exitCode = 1): never => {
  console.error(message);
  return process.exit(exitCode);
};

const run = (command: string, args: string[], purpose: string): void => {
  // On Windows npm is a batch file, which only a shell runs.
  const shell = command === "npm" && process.platform === "win32";
  const { status, error } = spawnSync(command, args, { cwd: ROOT, stdio: ["ignore", 2, 2], shell });
  if (status !== 0) fail(`Cannot ${purpose}${error ? `: ${error.message}` : ""}`);
};

/** Bun could fetch its own copy, but npm knows the user's registry and proxy, and checks what it gets. */
const fetchRuntime = (name: string): string => {
  const version = manifest.devDependencies.bun;
  const prefix = join("build/runtimes", `${name.split("/")[1]}-${version}`);
  const path = join(ROOT, prefix, "node_modules", name, "bin/bun");
  // Without --force, npm refuses a package that is for another processor.
  const flags = ["--prefix", prefix, "--force", "--no-save", "--ignore-scripts", "--loglevel=error"];
  if (!existsSync(path)) run("npm", ["install", ...flags, `${name}@${version}`], `fetch ${name}`);
  return path;
};

const flagsFor = (target: string): string[] => {
  const runtime = Object.hasOwn(RUNTIMES, target) ? RUNTIMES[target] : undefined;
  if (runtime === undefined) {
    const known = Object.keys(RUNTIMES).join(", ");
    return fail(
      `Unknown target ${JSON.stringify(target)}. The targets are ${known}. A Raspberry Pi with a 64-bit system is linux-arm64`,
      2,
    );
  }
  return [`--target=bun-${target}`, `--compile-executable-path=${fetchRuntime(runtime)}`];
};

// npm keeps a `--target=NAME` for itself unless `--` comes first, and passes it on in the environment.
const words = process.argv.slice(2).flatMap((word) => word.replace(/^--target(=|$)/, "") || []);
if (words.length > 1) fail("Give one target at a time", 2);
const target = (words[0] ?? process.env.npm_config_target)?.replace(/^bun-/, "");
const output = join(ROOT, "build", target === undefined ? "ddcmp" : `ddcmp-${target}`);
run(
  process.execPath,
  [
    ...["build", "--compile", "apps/cli/main.ts", "--outfile", output],
    // Each command is then parsed only when it runs.
    ...["--splitting", "--format=esm"],
    ...(target === undefined ? [] : flagsFor(target)),
  ],
  "build the executable",
);
console.log(`Wrote ${relative(process.cwd(), output)}`);
