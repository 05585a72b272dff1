import process from "node:process";
import type { ScriptBody, ScriptResult } from "@ddcmp/automation";
import { scriptHost } from "./script/host.ts";
import { standAlone } from "./script/stand-alone.ts";

/**
 * Runs a script as a program: prints its results, closes its links when it fails or is interrupted, and sets the
 * exit status. Under `ddcmp run` the command's flags apply; run directly, the same flags are read from the command
 * line. Several scripts in one file run one after another.
 *
 * @example
 * script("hello", async ({ open, log }) => {
 *   const link = await open("tcp://127.0.0.1:7001");
 *   log((await link.request("STATUS", /^OK/)).text);
 * });
 */
export const script = (name: string, body: ScriptBody): Promise<ScriptResult> => {
  scriptHost.current ??= standAlone(process.argv.slice(2));
  return scriptHost.current(name, body);
};
