import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./files.ts";
import { laterFailureOf } from "./run.ts";

const HOME = join(ROOT, "build/check");

/** The file that `bundleCli` writes. */
export const BUNDLED_CLI: string = join(HOME, "main.js");

/**
 * Joins the command's modules in a few files, as in the single executable. The tests start it hundreds of times, and
 * this halves each start under Bun and cuts it tenfold under Node. The install tests run the forms that are shipped.
 */
export const bundleCli = (): Promise<string | undefined> => {
  rmSync(HOME, { recursive: true, force: true });
  cpSync(join(ROOT, "apps/monitor/page"), join(HOME, "page"), { recursive: true });
  const externals = ["bun:*", "@serialport/bindings-cpp", "mqtt", "net-snmp"].map(
    (name) => `--external=${name}`,
  );
  return laterFailureOf([
    "bun",
    "build",
    "apps/cli/main.ts",
    "--target=node",
    "--splitting",
    `--outdir=${HOME}`,
    ...externals,
  ]);
};
