import { Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import * as Stream from "effect/Stream";
import type { MopError } from "../errors.ts";
import type { Machine, MopNotice } from "../machines/machine.ts";
import type { Channel } from "./channel.ts";

/** Something for the machine, to be given to it with the time. */
type Input = ((now: number) => void) | MopError;

const INPUTS_KEPT = 16;

/** Runs a machine on a channel until it has an outcome. Its next message waits until `onEvent` has finished. */
export const drive = <Event, Result, E, R>(
  channel: Channel,
  machine: Machine<Event, Result>,
  onEvent: (event: Event | MopNotice) => Effect.Effect<void, E, R> | undefined,
): Effect.Effect<Result, MopError | E, R> =>
  Effect.gen(function* () {
    const timers = yield* Timers.make;
    const inputs = yield* Queue.bounded<Input>(INPUTS_KEPT);
    const offer = (input: Input) => Queue.offer(inputs, input);
    // If the queue is full, the loop is about to look at the time anyway.
    const alarm = timers.alarm((due) => Queue.unsafeOffer(inputs, () => machine.handleTimeout(due)));
    let isSending = false;
    const sent: Input = (now) => {
      isSending = false;
      machine.sent(now);
    };

    const listen = Effect.flatMap(channel.receiveAll, (messages) =>
      offer((now) => {
        for (const message of messages) machine.receive(message, now);
      }),
    );
    yield* Effect.forkScoped(
      Stream.runForEach(channel.carrier, (present) => offer((now) => machine.carrier(present, now))),
    );
    yield* Effect.forkScoped(Effect.catchAll(Effect.forever(listen), offer));

    for (;;) {
      for (const event of machine.takeEvents()) yield* onEvent(event) ?? Effect.void;
      if (machine.outcome !== undefined) return yield* machine.outcome;
      const message = isSending ? undefined : machine.takeMessage();
      if (message !== undefined) {
        isSending = true;
        yield* Effect.forkScoped(
          Effect.matchEffect(channel.send(message), { onFailure: offer, onSuccess: () => offer(sent) }),
        );
      }
      alarm.set(machine.deadline);
      for (const input of yield* Queue.takeBetween(inputs, 1, INPUTS_KEPT)) {
        if (typeof input === "function") input(timers.now());
        else if (machine.outcome === undefined) return yield* input;
      }
      machine.handleTimeout(timers.now());
    }
  }).pipe(Effect.scoped);
