import * as Effect from "effect/Effect";

let waiter: (() => void) | undefined;

/** For a command whose normal end is SIGHUP, SIGINT or SIGTERM. While it waits, the first of them interrupts nothing. */
export const untilSignalled: Effect.Effect<void> = Effect.async((resume) => {
  waiter = () => resume(Effect.void);
  return Effect.sync(() => {
    waiter = undefined;
  });
});

/** Whether a command was waiting for the signal, and has now been given it. */
export const handOverSignal = (): boolean => {
  waiter?.();
  return waiter !== undefined;
};
