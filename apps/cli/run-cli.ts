import process from "node:process";
import * as CliConfig from "@effect/cli/CliConfig";
import * as Command from "@effect/cli/Command";
import * as ValidationError from "@effect/cli/ValidationError";
import * as NodeContext from "@effect/platform-node/NodeContext";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as FiberId from "effect/FiberId";
import * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";
import { layerLines } from "../../mod.ts";
import manifest from "../../package.json" with { type: "json" };
import { ddcmp } from "./command.ts";
import { CliError, describeError } from "./shared/cli-error.ts";
import { flushOutput, print, say } from "./shared/output.ts";
import { handOverSignal } from "./shared/signals.ts";
import { readWords } from "./usage/read-words.ts";

const USAGE_EXIT_CODE = 2;
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

const services = Layer.mergeAll(
  NodeContext.layer,
  layerLines,
  CliConfig.layer({ isCaseSensitive: true }),
  Logger.replace(Logger.defaultLogger, Logger.withConsoleError(Logger.logfmtLogger)),
);

/** Deno would throw, or stop to ask, if it may not read the variable. */
const wantsStackTraces = (): boolean => {
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(name: object): { state: string } } } };
  const state = Deno?.permissions.querySync({ name: "env", variable: "DDCMP_DEBUG" }).state ?? "granted";
  return state === "granted" && Boolean(process.env.DDCMP_DEBUG);
};

/** Says what went wrong in one message, and gives the exit code. */
const report = (cause: Cause.Cause<unknown>): number => {
  const error = Cause.squash(cause);
  // @effect/cli has printed its own message.
  if (ValidationError.isValidationError(error)) return USAGE_EXIT_CODE;
  const isBug = !Cause.isFailure(cause) && !(error instanceof CliError);
  say(`ddcmp: ${isBug ? "internal error: " : ""}${describeError(error)}`);
  if (wantsStackTraces()) say(Cause.pretty(cause));
  return (error instanceof CliError ? error.exitCode : undefined) ?? 1;
};

/** Runs the command line and ends the process. A first signal shuts down in order, and a second at once. */
export const runCli = (args: ReadonlyArray<string>): void => {
  const run = Command.run(ddcmp, { name: "ddcmp", version: manifest.version });
  const main = Effect.flatMap(readWords(args, manifest.version), (words) =>
    typeof words === "string" ? print(words) : run(["ddcmp", "ddcmp", ...words]),
  );
  const fiber = Effect.runFork(Effect.provide(main, services));
  // Waiting for a peer may hold no timer or socket, and the runtime would take that for the end.
  setInterval(() => {}, 2 ** 30);
  let signalExitCode: number | undefined;
  for (const [signal, code] of Object.entries(SIGNAL_EXIT_CODES)) {
    process.on(signal, () => {
      if (signalExitCode !== undefined) process.exit(code);
      signalExitCode = code;
      if (!handOverSignal()) fiber.unsafeInterruptAsFork(FiberId.none);
    });
  }
  fiber.addObserver((exit) => {
    const code = Exit.isSuccess(exit)
      ? 0
      : Exit.isInterrupted(exit)
        ? (signalExitCode ?? 1)
        : report(exit.cause);
    void flushOutput().then(() => process.exit(code));
  });
};
