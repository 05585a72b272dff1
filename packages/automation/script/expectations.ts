import { type CircuitException, type DamagedFrame, describeFrame, type ReceivedFrame } from "@ddcmp/codec";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { type Endpoint, obstacleOf } from "./endpoint.ts";
import { ExpectationError, type ScriptError, toScriptError } from "./errors.ts";
import { describeException, type Heard } from "./heard.ts";
import { describeBytes, describeMismatch, type Matcher, type MessageMatcher } from "./messages.ts";

import { PassedOver } from "./passed-over.ts";

type Wait<Value> = Effect.Effect<Value, unknown>;

/** The ways to wait on a link, and what each says when it fails. */
export class Expectations {
  private readonly name: string;
  private readonly heard: Heard;
  private readonly endpoint: Endpoint;

  constructor(name: string, heard: Heard, endpoint: Endpoint) {
    this.name = name;
    this.heard = heard;
    this.endpoint = endpoint;
  }

  fail(reason: ScriptError["reason"], wanted: string, came: string, cause?: Error): Wait<never> {
    return Effect.failSync(() => {
      const unmet = { link: this.name, wanted, came, frames: this.heard.log.lines() };
      return new ExpectationError(reason, unmet, cause && { cause });
    });
  }

  /** Fails a wait once `timeout` has gone by with no change in `progress`. */
  within<Value>(
    wait: Wait<Value>,
    timeout: Duration.Duration,
    wanted: string,
    came: () => string,
    progress: () => number = () => 0,
  ): Wait<Value> {
    const giveUp = Effect.gen(this, function* () {
      for (let last: number | undefined; last !== progress(); ) {
        last = progress();
        yield* this.heard.watchers.within(timeout, () => last !== progress());
      }
      return yield* this.timedOut(timeout, wanted, came());
    });
    return Effect.raceFirst(wait, giveUp);
  }

  /** A link's own failure. A halt is shown with the frames that led to it. */
  orExplain<Value>(call: Effect.Effect<Value, Error>, wanted: string): Wait<Value> {
    return Effect.catchAll(call, (cause) => {
      const error = toScriptError(cause);
      return error.reason === "halted"
        ? this.fail("halted", wanted, cause.message, cause)
        : Effect.fail(error);
    });
  }

  private timedOut(timeout: Duration.Duration, wanted: string, came: string): Wait<never> {
    return Effect.flatMap(obstacleOf(this.endpoint), (obstacle) =>
      this.fail(
        "timeout",
        `${wanted} within ${Duration.format(timeout)}`,
        obstacle ? `${came}; ${obstacle}` : came,
      ),
    );
  }

  /** The first outcome that `look` gives. Once it has taken something the timeout cannot win, so nothing is lost. */
  private until<Value>(
    timeout: Duration.Duration,
    wanted: string,
    came: () => string,
    look: () => Wait<Value> | undefined,
  ): Wait<Value> {
    let outcome: Wait<Value> | undefined;
    const settle = (): Wait<Value> | undefined => {
      try {
        outcome ??= look();
      } catch (error) {
        // A script's predicate runs inside a line's callback, which must not throw.
        outcome = Effect.fail(error);
      }
      return outcome;
    };
    const conclude = (): Wait<Value> => {
      outcome ??= this.timedOut(timeout, wanted, came());
      return outcome;
    };
    return Effect.suspend(
      () => settle() ?? Effect.flatMap(this.heard.watchers.within(timeout, settle), conclude),
    );
  }

  /** Takes the first message with at least the index `from`. */
  private take(from: number): Uint8Array | undefined {
    const { messages } = this.heard;
    const at = messages.findIndex(({ index }) => index >= from);
    if (at === -1) return undefined;
    this.heard.madeRoom();
    return messages.splice(at, 1)[0]?.data;
  }

  message(
    matcher: MessageMatcher,
    timeout: Duration.Duration,
    skipOthers: boolean,
    from = 0,
  ): Wait<Uint8Array> {
    const { wanted } = matcher;
    const skipped = new PassedOver();
    const came = (): string => {
      const unread = this.heard.messages.length;
      return `${skipped}${unread > 0 ? `; ${unread} unread from before the request` : ""}`;
    };
    return this.until<Uint8Array>(timeout, wanted, came, () => {
      for (let data = this.take(from); data !== undefined; data = this.take(from)) {
        if (matcher.test(data)) return Effect.succeed(data);
        if (!skipOthers) return this.fail("mismatch", wanted, describeMismatch(data, matcher));
        skipped.add(describeBytes(data));
      }
      const { halt } = this.heard;
      return halt && this.fail("halted", wanted, `${skipped}. ${halt.message}`, halt);
    });
  }

  /** The next message, or none once the link is stopped. */
  next(): Wait<Uint8Array | undefined> {
    const wanted = "more messages";
    return this.until<Uint8Array | undefined>(
      Duration.infinity,
      wanted,
      () => "nothing",
      () => {
        const [data, { halt }] = [this.take(0), this.heard];
        if (data !== undefined || halt?.reason === "stopped") return Effect.succeed(data);
        return halt && this.fail("halted", wanted, halt.message, halt);
      },
    );
  }

  silence(time: Duration.Duration): Wait<void> {
    const { messages, watchers } = this.heard;
    return Effect.flatMap(
      watchers.within(time, () => messages[0]),
      (message) =>
        message === undefined
          ? Effect.void
          : this.fail("mismatch", `no message for ${Duration.format(time)}`, describeBytes(message.data)),
    );
  }

  exception(matcher: Matcher<CircuitException>, timeout: Duration.Duration): Wait<CircuitException> {
    const { exceptions } = this.heard;
    const came = (): string => {
      const others = new PassedOver();
      for (const exception of exceptions) others.add(describeException(exception));
      return String(others);
    };
    return this.until(timeout, matcher.wanted, came, () => {
      const at = exceptions.findIndex(matcher.test);
      return at === -1 ? undefined : Effect.succeed(exceptions.splice(at, 1)[0] as CircuitException);
    });
  }

  frame(
    matcher: Matcher<ReceivedFrame | DamagedFrame>,
    timeout: Duration.Duration,
  ): Wait<ReceivedFrame | DamagedFrame> {
    const { frames } = this.heard;
    const others = new PassedOver();
    return this.until(
      timeout,
      matcher.wanted,
      () => String(others),
      () => {
        for (let frame = frames.shift(); frame !== undefined; frame = frames.shift()) {
          if (matcher.test(frame)) return Effect.succeed(frame);
          others.add(describeFrame(frame));
        }
        return undefined;
      },
    );
  }
}
