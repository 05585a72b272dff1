import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import * as Runtime from "effect/Runtime";
import { ScriptError } from "./errors.ts";

type Site = { stack?: string };

/** An error made in a fiber has the fiber's stack. The script's author wants the line that made the call. */
const placed = (error: unknown, { stack = "" }: Site): unknown => {
  if (error instanceof ScriptError) error.stack = [String(error), ...stack.split("\n").slice(1)].join("\n");
  return error;
};

/** Runs Effects as a script's promises, and knows which are unfinished. */
export class Calls {
  private readonly running = new Map<Fiber.RuntimeFiber<unknown, unknown>, Running>();
  private readonly fork: ReturnType<typeof Runtime.runFork<never>>;
  private ending: string | undefined;

  constructor(runtime: Runtime.Runtime<never>) {
    this.fork = Runtime.runFork(runtime);
  }

  get isEnded(): boolean {
    return this.ending !== undefined;
  }

  /**
   * Makes an async function. What `call` throws rejects the promise. A `background` call may wait for ever, so the
   * script's end does not wait for it.
   */
  wrap<Args extends unknown[], Value>(
    call: (...args: Args) => Effect.Effect<Value, unknown>,
    kind: Running["kind"] = "awaited",
  ): (...args: Args) => Promise<Value> {
    const wrapped = (...args: Args): Promise<Value> => {
      const site: Site = {};
      Error.captureStackTrace?.(site, wrapped);
      const closed = (): ScriptError => new ScriptError("closed", this.ending ?? "The call was interrupted");
      const fiber = this.fork(Effect.suspend(() => (this.isEnded ? Effect.fail(closed()) : call(...args))));
      const promise = new Promise<Value>((resolve, reject) => {
        fiber.addObserver((exit) => {
          this.running.delete(fiber);
          if (Exit.isSuccess(exit)) resolve(exit.value);
          else
            reject(placed(Cause.isInterruptedOnly(exit.cause) ? closed() : Cause.squash(exit.cause), site));
        });
      });
      if (fiber.unsafePoll() === null) this.running.set(fiber, { kind, promise });
      return promise;
    };
    return wrapped;
  }

  /** The calls that are under way, and that have a timeout. */
  unfinished(): Array<Promise<unknown>> {
    return [...this.running.values()].filter(({ kind }) => kind === "awaited").map(({ promise }) => promise);
  }

  /** Fails every call, now and from now on, with this message. */
  end(message: string): Effect.Effect<void> {
    return Effect.suspend(() => {
      this.ending ??= message;
      for (const { promise } of this.running.values()) promise.catch(() => {});
      return Fiber.interruptAll([...this.running.keys()]);
    });
  }
}

interface Running {
  readonly kind: "awaited" | "background";
  readonly promise: Promise<unknown>;
}
