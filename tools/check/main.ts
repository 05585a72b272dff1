// `npm test` runs every step. `npm test -- lint bun` runs the steps named.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { brokenLinks, docExampleFailure } from "./doc-examples.ts";
import { isSource, isTest, listFiles, ROOT } from "./files.ts";
import { layerFaults } from "./layers.ts";
import { failureOf } from "./run.ts";
import { type Result, runSuite } from "./suite.ts";

const files = listFiles();
/** These try all three runtimes themselves, so they run once. */
const installTests = files.filter((path) => isTest(path) && path.startsWith("test/install/"));
const tests = files.filter((path) => isTest(path) && !installTests.includes(path));
const pages = files.filter((path) => path.endsWith(".md"));

const verdict = (output: string | undefined): Result =>
  output ? { passed: 0, failed: 1, skipped: [], output } : { passed: 1, failed: 0, skipped: [] };

const checkLayers = (): string =>
  files
    .filter((path) => path.endsWith(".ts"))
    .flatMap((path) => layerFaults(path, readFileSync(join(ROOT, path), "utf8"), isSource(path)))
    .join("\n");

const STEPS: Record<string, () => Result> = {
  lint: () => verdict(failureOf("biome", "ci", "--error-on-warnings", ".")),
  types: () => verdict(failureOf("tsc") ?? failureOf("deno", "check", "mod.ts", "apps/cli/main.ts")),
  layers: () => verdict(checkLayers()),
  docs: () => verdict(docExampleFailure(pages) ?? brokenLinks(pages).join("\n")),
  api: () => verdict(failureOf("tsx", "tools/api/main.ts")),
  bun: () => runSuite("bun", tests),
  deno: () => runSuite("deno", tests),
  tsx: () => runSuite("tsx", tests),
  install: () => runSuite("bun", installTests),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STEPS);
const results = chosen.map((name) => {
  const began = performance.now();
  const result = STEPS[name]?.() ?? verdict(`No such step. The steps are ${Object.keys(STEPS).join(", ")}`);
  const seconds = Math.round((performance.now() - began) / 1000);
  if (result.output) console.log(result.output);
  console.log(
    `${name.padEnd(7)} ${result.failed > 0 ? "FAILED" : "ok"} (${result.passed} good, ${result.failed} bad, ${result.skipped.length} skipped, ${seconds} s)`,
  );
  return result;
});

const skipped = new Set(results.flatMap((result) => result.skipped));
if (skipped.size > 0)
  console.log(`Skipped for want of a peer, tool, privilege or runtime:\n  ${[...skipped].join("\n  ")}`);
const total = (field: "passed" | "failed"): number => results.reduce((sum, result) => sum + result[field], 0);
console.log(`${total("passed")} passed, ${total("failed")} failed`);
process.exitCode = total("failed") > 0 ? 1 : 0;
