// Compares the public API and the CLI's flags with their snapshots, and with what has been released.
// `npm run api` writes the snapshots, and `npm run api -- --release` also adds today's names to released.txt.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { COMMANDS } from "../../apps/cli/command-list.ts";
import { usageOf } from "../../apps/cli/usage/help.ts";
import { ROOT } from "../check/files.ts";
import { describeLibrary } from "./library.ts";
import { brokenPromises, promisesOf } from "./released.ts";

const { declarations, exports, rootExports, undocumented } = describeLibrary();
const usages = await Promise.all(
  COMMANDS.map(async (listed) => usageOf(listed, (await listed.load()).default.parameters)),
);
const flags = usages.flatMap(({ name, positionals, flags }) =>
  [...positionals, ...flags].map(({ term }) => `ddcmp ${name} ${term}\n`),
);
const snapshots = { "declarations.txt": declarations, "exports.txt": exports, "flags.txt": flags.join("") };

const missingFrom = (text: string, other: string, mark: string): string[] => {
  const known = new Set(other.split("\n"));
  return text.split("\n").flatMap((line) => (known.has(line) ? [] : `${mark} ${line}`));
};

const faults = undocumented.map((name) => `${name} has no doc comment`);
const releasedPath = join(ROOT, "tools/api/released.txt");
const promises = promisesOf(rootExports + exports, snapshots["flags.txt"]);
const broken = brokenPromises(readFileSync(releasedPath, "utf8"), promises);
faults.push(...broken.map((promise) => `Released, and now gone: ${promise}`));
if (process.argv.includes("--release") && faults.length === 0)
  writeFileSync(releasedPath, `${promises.join("\n")}\n`);
for (const [name, now] of Object.entries(snapshots)) {
  const path = join(ROOT, "tools/api/snapshot", name);
  if (process.argv.includes("--update")) writeFileSync(path, now);
  const before = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (before === now) continue;
  faults.push(...missingFrom(before, now, "-"), ...missingFrom(now, before, "+"));
  faults.push(`${name} differs. If every released program still works, run: npm run api`);
}
if (faults.length > 0) console.error(faults.join("\n"));
process.exitCode = faults.length > 0 ? 1 : 0;
