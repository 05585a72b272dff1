// `npm test` runs every step. `npm test -- lint bun` runs the steps named, and `npm test -- test/dli` the tests there.
import { availableParallelism } from "node:os";
import process from "node:process";
import { inPool } from "./pool.ts";
import { chooseJobs } from "./steps.ts";
import type { Result } from "./suite.ts";

/** Tests spend much of their time waiting for a socket or a child, so each core takes several. */
const JOBS_PER_CORE = 3;

const secondsSince = (start: number): number => Math.round((performance.now() - start) / 1000);

const jobs = chooseJobs(process.argv.slice(2));
const done: Array<Result & { readonly name: string }> = [];
const began = performance.now();

await inPool(
  jobs,
  Number(process.env.JOBS) || availableParallelism() * JOBS_PER_CORE,
  async ({ name, run }) => {
    const start = performance.now();
    const result = await run();
    done.push({ ...result, name });
    if (result.output) console.log(result.output);
    const place = `${done.length}/${jobs.length}`.padStart(7);
    console.log(`${place} ${result.failed > 0 ? "FAILED" : "ok    "} ${name} (${secondsSince(start)} s)`);
  },
);

const list = (title: string, names: Iterable<string>): void => {
  const lines = [...new Set(names)];
  if (lines.length > 0) console.log([title, ...lines].join("\n  "));
};
list(
  "Skipped for want of a peer, tool, privilege or runtime:",
  done.flatMap(({ skipped }) => skipped),
);
list(
  "Failed:",
  done.flatMap(({ name, failed }) => (failed > 0 ? name : [])),
);
const total = (field: "passed" | "failed"): number => done.reduce((sum, result) => sum + result[field], 0);
console.log(`The check took ${secondsSince(began)} s`);
console.log(`${total("passed")} passed, ${total("failed")} failed`);
process.exitCode = total("failed") > 0 ? 1 : 0;
