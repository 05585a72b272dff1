import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./files.ts";
import { bundleForNode } from "./node-bundle.ts";
import { laterFailureOf } from "./run.ts";

/** What a step of the check found. */
export interface Result {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: ReadonlyArray<string>;
  readonly output?: string;
}

/** For each runtime, the command that runs test files and writes a JUnit report. */
export const RUNNERS = {
  bun: (report: string) => [
    "bun",
    "test",
    "--timeout=180000",
    "--reporter=junit",
    `--reporter-outfile=${report}`,
  ],
  deno: (report: string) => [
    "deno",
    "test",
    "-A",
    "--no-check",
    "--config=deno.json",
    `--junit-path=${report}`,
  ],
  node: (report: string) => [
    "node",
    "--enable-source-maps",
    ...["--test-reporter=junit", `--test-reporter-destination=${report}`],
    ...["--test-reporter=spec", "--test-reporter-destination=stdout"],
  ],
} satisfies Record<string, (report: string) => string[]>;

const PASSING_LINE = /^\s*(\(pass\)|✔|running \d+ tests? from)| \.\.\. (ok|ignored) \(/;

/** Counts a JUnit report. A runner that failed, or ran nothing, counts as a failure even if the report shows none. */
export const readReport = (xml: string, runnerFailed: boolean): Result => {
  const cases = xml.split("<testcase ").slice(1);
  const isSkipped = (text: string): boolean => text.includes("<skipped");
  const failed = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skipped = cases
    .filter(isSkipped)
    .map((text) => /\bname="([^"]*)"/.exec(text)?.[1]?.replaceAll("&apos;", "'") ?? "");
  const unexplained = failed === 0 && (runnerFailed || cases.length === 0) ? 1 : 0;
  return { passed: cases.length - failed - skipped.length, failed: failed + unexplained, skipped };
};

/** Node and Deno would load the library again for each file that they are given, so they get one that holds the rest. */
const entriesFor = async (
  runtime: keyof typeof RUNNERS,
  files: ReadonlyArray<string>,
  folder: string,
): Promise<string[]> => {
  if (runtime === "bun") return files.map((file) => `./${file}`);
  const [joined, bundle] = [join(folder, "all.test.mjs"), join(folder, "bundle.test.mjs")];
  writeFileSync(joined, files.map((file) => `import ${JSON.stringify(`../../../${file}`)};\n`).join(""));
  if (runtime === "deno") return [joined];
  await bundleForNode(joined, bundle);
  return [bundle];
};

/** Runs test files in one process. */
export const runSuite = async (
  runtime: keyof typeof RUNNERS,
  files: ReadonlyArray<string>,
  variables?: Readonly<Record<string, string>>,
): Promise<Result> => {
  // Inside the checkout, so that a bundle finds the dependencies.
  const folder = mkdtempSync(join(ROOT, "build/check/suite-"));
  const report = join(folder, "report.xml");
  const [command, ...args] = RUNNERS[runtime](report);
  const failure = await entriesFor(runtime, files, folder).then(
    (paths) => laterFailureOf([command as string, ...args, ...paths], variables),
    String,
  );
  const xml = existsSync(report) ? readFileSync(report, "utf8") : "";
  rmSync(folder, { recursive: true });
  const output = failure
    ?.split("\n")
    .filter((line) => !PASSING_LINE.test(line))
    .join("\n");
  return { ...readReport(xml, failure !== undefined), output };
};
