import type { Lines } from "@ddcmp/link";
import { layerLines } from "@ddcmp/ready";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as FiberId from "effect/FiberId";
import * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";
import { CliError } from "./cli-error.ts";
import type { Command } from "./command.ts";
import { describeError, Failure } from "./failure.ts";
import type { Given, ParameterTable } from "./flags.ts";
import { handOverSignal } from "./signals.ts";
import { say } from "./terminal.ts";

const services = Layer.merge(
  layerLines,
  Logger.replace(
    Logger.defaultLogger,
    Logger.make(({ message }) => say([message].flat().join(" "))),
  ),
);

const toFailure = (cause: Cause.Cause<unknown>): Failure => {
  const error = Cause.squash(cause);
  const isOurs = error instanceof CliError || error instanceof Failure;
  const isBug = !Cause.isFailure(cause) && !isOurs;
  return new Failure(`${isBug ? "internal error: " : ""}${describeError(error)}`, {
    exitCode: isOurs ? error.exitCode : undefined,
    cause: Cause.pretty(cause),
  });
};

/** A command that is an effect. A signal interrupts it, unless it is waiting in `untilSignalled`. */
export const effectCommand = <Table extends ParameterTable>(
  parameters: Table,
  run: (given: Given<Table>) => Effect.Effect<unknown, unknown, Lines>,
): Command => ({
  parameters,
  run: (given: Given<Table>, stop) =>
    new Promise((resolve, reject) => {
      const fiber = Effect.runFork(
        Effect.provide(
          Effect.suspend(() => run(given)),
          services,
        ),
      );
      stop.addEventListener("abort", () => {
        if (!handOverSignal()) fiber.unsafeInterruptAsFork(FiberId.none);
      });
      fiber.addObserver((exit) => {
        if (Exit.isSuccess(exit)) resolve();
        else reject(stop.aborted && Exit.isInterrupted(exit) ? stop.reason : toFailure(exit.cause));
      });
    }),
});
