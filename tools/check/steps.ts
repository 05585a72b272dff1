import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BUNDLED_CLI, bundleCli } from "./bundled-cli.ts";
import { brokenLinks, docExampleFailure } from "./doc-examples.ts";
import { isSource, isTest, listFiles, ROOT } from "./files.ts";
import { layerFaults } from "./layers.ts";
import { undefinedRuleIds } from "./rule-ids.ts";
import { laterFailureOf } from "./run.ts";
import { type Result, type RUNNERS, runSuite } from "./suite.ts";

/** A part of the check that can run beside any other. */
export interface Job {
  readonly name: string;
  readonly run: () => Promise<Result>;
}

type Failure = string | undefined;

const files = listFiles();
const pages = files.filter((path) => path.endsWith(".md"));
const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");
/** These try all three runtimes themselves, so they run once. */
const isInstallTest = (path: string): boolean => path.startsWith("test/install/");

const check = (name: string, findFailure: () => Failure | Promise<Failure>): Job[] => [
  {
    name,
    run: async () => {
      const output = await findFailure();
      return output ? { passed: 0, failed: 1, skipped: [], output } : { passed: 1, failed: 0, skipped: [] };
    },
  },
];

/** Each process loads the library once, so there are few. Dealing the files out in turn spreads the slow folders. */
const PROCESSES_EACH = 7;

let bundling: Promise<Failure> | undefined;

const runTests = async (runtime: keyof typeof RUNNERS, tests: ReadonlyArray<string>): Promise<Result> => {
  bundling ??= bundleCli();
  const output = await bundling;
  if (output !== undefined) return { passed: 0, failed: 1, skipped: [], output };
  return runSuite(runtime, tests, { DDCMP_BUNDLE: BUNDLED_CLI });
};

const suite = (runtime: keyof typeof RUNNERS, tests: ReadonlyArray<string>): Job[] =>
  Array.from({ length: Math.min(PROCESSES_EACH, tests.length) }, (_, at) => {
    const share = tests.filter((_file, index) => index % PROCESSES_EACH === at);
    return {
      name: `${runtime} ${share[0]}${share.length > 1 ? ` and ${share.length - 1} more` : ""}`,
      run: () => runTests(runtime, share),
    };
  });

const checkLayers = (): string =>
  files
    .filter((path) => path.endsWith(".ts"))
    .flatMap((path) => layerFaults(path, read(path), isSource(path)))
    .join("\n");

const checkDocs = async (): Promise<Failure> => {
  const citing = files.filter((path) => /\.(ts|md|lua)$/.test(path) && !path.includes("/fixtures/"));
  const rules = read("docs/protocol.md");
  const unknownRules = citing.flatMap((path) => undefinedRuleIds(path, read(path), rules));
  return (await docExampleFailure(pages)) ?? [...brokenLinks(pages), ...unknownRules].join("\n");
};

const steps = (tests: ReadonlyArray<string>): Record<string, Job[]> => {
  const portable = tests.filter((path) => !isInstallTest(path));
  return {
    install: suite("bun", tests.filter(isInstallTest)),
    lint: check("lint", () => laterFailureOf(["biome", "ci", "--error-on-warnings", "."])),
    types: check(
      "types",
      async () =>
        (await laterFailureOf(["tsc"])) ??
        (await laterFailureOf(["tsc", "-p", "apps/monitor/page"])) ??
        laterFailureOf(["deno", "check", "mod.ts", "apps/cli/main.ts"]),
    ),
    layers: check("layers", checkLayers),
    docs: check("docs", checkDocs),
    api: check("api", () => laterFailureOf(["bun", "tools/api/main.ts"])),
    node: suite("node", portable),
    deno: suite("deno", portable),
    bun: suite("bun", portable),
  };
};

/** The jobs that a command line asks for. A word with a slash is the start of the tests' paths, and any other a step. */
export const chooseJobs = (words: ReadonlyArray<string>): Job[] => {
  const paths = words.filter((word) => word.includes("/"));
  const named = words.filter((word) => !word.includes("/"));
  const isWanted = (file: string): boolean =>
    paths.length === 0 || paths.some((path) => file.startsWith(path));
  const known = steps(files.filter((file) => isTest(file) && isWanted(file)));
  const usual = paths.length > 0 ? ["install", "node", "deno", "bun"] : Object.keys(known);
  const jobs = (named.length > 0 ? named : usual).flatMap(
    (name) =>
      known[name] ?? check(name, () => `No such step. The steps are ${Object.keys(known).join(", ")}`),
  );
  return jobs.length > 0 ? jobs : check(paths.join(" "), () => "No test has a path that starts so");
};
