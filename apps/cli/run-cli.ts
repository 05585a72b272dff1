// Nothing here may load Effect, which takes several times as long to load as the runtime takes to start.
import process from "node:process";
import { drainStandardError, keepAlive, watchSignals } from "@ddcmp/ready/plain";
import manifest from "../../package.json" with { type: "json" };
import { describeError, Failure } from "./shared/failure.ts";
import { printLines, say } from "./shared/terminal.ts";
import { readWords } from "./usage/read-words.ts";

/** Deno would throw, or stop to ask, if it may not read the variable. */
const wantsStackTraces = (): boolean => {
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(name: object): { state: string } } } };
  const state = Deno?.permissions.querySync({ name: "env", variable: "DDCMP_DEBUG" }).state ?? "granted";
  return state === "granted" && Boolean(process.env.DDCMP_DEBUG);
};

/** Says what went wrong in one message, and gives the exit code. */
const report = (error: unknown): number => {
  const isExpected = error instanceof Failure;
  say(`ddcmp: ${isExpected ? "" : "internal error: "}${describeError(error)}`);
  if (error instanceof Error && wantsStackTraces())
    say(typeof error.cause === "string" ? error.cause : `${error.stack}`);
  return isExpected ? error.exitCode : 1;
};

const exitCodeOf = async (args: ReadonlyArray<string>): Promise<number> => {
  let stop: AbortSignal | undefined;
  try {
    const request = await readWords(args, manifest.version);
    if (typeof request === "string") await printLines(request);
    else {
      stop = watchSignals();
      await request.command.run(request.given, stop);
    }
    return 0;
  } catch (error) {
    return stop?.aborted && error === stop.reason ? stop.reason : report(error);
  }
};

/** Runs the command line and ends the process. */
export const runCli = (args: ReadonlyArray<string>): void => {
  keepAlive(true);
  void exitCodeOf(args).then((code) => drainStandardError().then(() => process.exit(code)));
};
