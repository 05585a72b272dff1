// Nothing here may load Effect, which takes several times as long to load as the runtime takes to start.
import process from "node:process";
import manifest from "../../package.json" with { type: "json" };
import { describeError, Failure } from "./shared/failure.ts";
import { flushOutput, printLines, say } from "./shared/terminal.ts";
import { readWords } from "./usage/read-words.ts";

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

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

/** Aborts at a first signal, with the exit code as its reason. A second signal ends the process at once. */
const watchSignals = (): AbortSignal => {
  const stop = new AbortController();
  for (const [signal, code] of Object.entries(SIGNAL_EXIT_CODES))
    process.on(signal, () => (stop.signal.aborted ? process.exit(code) : stop.abort(code)));
  return stop.signal;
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
  // Waiting for a peer may hold no timer or socket, and the runtime would take that for the end.
  setInterval(() => {}, 2 ** 30);
  void exitCodeOf(args).then((code) => flushOutput().then(() => process.exit(code)));
};
