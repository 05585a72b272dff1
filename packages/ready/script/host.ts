import type { ScriptBody, ScriptResult } from "@ddcmp/automation";

export type ScriptHost = (name: string, body: ScriptBody) => Promise<ScriptResult>;

const SLOT = Symbol.for("ddcmp.script-host");
const shared = globalThis as { [SLOT]?: ScriptHost };

/**
 * What runs this process's scripts. A script may have a copy of the library that is not the CLI's, so the two meet
 * here, and only plain functions and data pass between them.
 * @internal
 */
export const scriptHost = {
  get current(): ScriptHost | undefined {
    return shared[SLOT];
  },
  set current(host: ScriptHost | undefined) {
    shared[SLOT] = host;
  },
};
