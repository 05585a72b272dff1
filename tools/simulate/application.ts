import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import type { Dice } from "./dice.ts";
import type { Flow } from "./flow.ts";
import type { Client, Connect } from "./stacks.ts";

export interface ApplicationSetup {
  readonly connect: Connect;
  readonly outgoing: Flow;
  readonly incoming: Flow;
  readonly dice: Dice;
  readonly replyTimerMs: number;
  readonly log: ((text: string) => void) | undefined;
}

/** A user's program. It sends and reads until the link halts, starts it again, and is replaced when it dies. */
export class Application {
  client: Client | undefined;
  isRunning = false;
  readSinceStart = 0;
  /** The longest that it dawdles over each read. */
  dawdleMs = 0;
  halts = 0;
  private death: Deferred.Deferred<void> | undefined;
  private readonly setup: ApplicationSetup;

  constructor(setup: ApplicationSetup) {
    this.setup = setup;
  }

  get live(): Effect.Effect<never, unknown> {
    const oneLife = Effect.gen(this, function* () {
      this.death = yield* Deferred.make<void>();
      const client = yield* this.setup.connect;
      this.client = client;
      yield* Effect.raceFirst(Effect.forever(this.runUntilHalt(client)), Deferred.await(this.death));
      this.client = undefined;
      this.isRunning = false;
      this.setup.incoming.readerDied();
      yield* client.crash;
    });
    // The promise holds only if a dead process stays away for a round trip.
    return Effect.forever(
      Effect.zipRight(Effect.scoped(oneLife), Effect.sleep(3000 + this.setup.replyTimerMs)),
    );
  }

  readonly die: Effect.Effect<unknown> = Effect.suspend(() =>
    this.death ? Deferred.succeed(this.death, undefined) : Effect.void,
  );

  private runUntilHalt(client: Client): Effect.Effect<void, unknown> {
    const { dice, log } = this.setup;
    return Effect.gen(this, function* () {
      this.readSinceStart = 0;
      log?.("starts");
      this.isRunning = yield* client.start;
      yield* Effect.all([this.isRunning ? this.write(client) : Effect.void, this.read(client)], {
        concurrency: 2,
      });
      log?.("has halted");
      this.halts++;
      yield* Effect.sleep(dice.pick([0, dice.whole(1, 10_000)]));
    });
  }

  private write(client: Client): Effect.Effect<void, unknown> {
    const { outgoing, dice } = this.setup;
    return Effect.gen(function* () {
      while (!outgoing.isSettled) {
        const batch = outgoing.next(dice.whole(1, 400));
        const halt = yield* Effect.onInterrupt(client.sendAll(batch), () =>
          Effect.sync(() => outgoing.settle("unknown", batch.length)),
        );
        outgoing.settle("acknowledged", halt?.acknowledged ?? batch.length);
        if (halt === undefined) continue;
        if (
          halt.acknowledged + halt.unconfirmed.length !== batch.length ||
          halt.unconfirmed.some((data, at) => data !== batch[halt.acknowledged + at])
        )
          outgoing.faults.push("a halt did not hand back exactly the messages that were not acknowledged");
        outgoing.settle("may have arrived", halt.transmitted);
        outgoing.settle("did not arrive", batch.length - halt.acknowledged - halt.transmitted);
        return;
      }
    });
  }

  private read(client: Client): Effect.Effect<void> {
    const { incoming, dice } = this.setup;
    // It dawdles with the messages in hand, so that a death then loses them.
    const readOnce = Effect.gen(this, function* () {
      const messages = yield* client.receiveAll;
      if (this.dawdleMs > 0) yield* Effect.sleep(dice.whole(1, this.dawdleMs));
      for (const data of messages) incoming.deliver(data);
      this.readSinceStart += messages.length;
      yield* Effect.orDie(client.confirm(messages.length));
    });
    return Effect.catchAll(Effect.forever(readOnce), () =>
      Effect.sync(() => {
        this.isRunning = false;
      }),
    );
  }
}
