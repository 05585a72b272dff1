import { Timers } from "@ddcmp/link";
import { SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Logger from "effect/Logger";
import * as LogLevel from "effect/LogLevel";
import { Application } from "./application.ts";
import { Dice } from "./dice.ts";
import { Flow } from "./flow.ts";
import { makePlan, type Plan } from "./plan.ts";
import { type BuiltStack, buildStack } from "./stacks.ts";
import { Witness } from "./witness.ts";

/** What one seed's run saw. */
export interface RunResult {
  readonly faults: ReadonlyArray<string>;
  readonly figures: Readonly<
    Record<
      "messages" | "delivered" | "unconfirmed" | "halts" | "upsets" | "damaged" | "forged" | "virtualHours",
      number
    >
  >;
}

interface End {
  readonly application: Application;
  readonly stack: BuiltStack;
  readonly witness: Witness;
}

type Pair<Item> = readonly [Item, Item];

const SIDES = [0, 1] as const;
const QUIET = { ber: 0, burst: 0, loss: 0, byteLoss: 0, byteInsertion: 0 };
/** In reply timers. The worst honest wait is a full window of resends, or a run of lost REPs. */
const PATIENCE = 600;

const strike = (
  { upset, ms }: Plan["upsets"][number],
  { application, witness }: End,
  cable: SimCable,
): Effect.Effect<unknown, unknown> => {
  const forAWhile = (begin: Effect.Effect<void>, end: Effect.Effect<void>): Effect.Effect<void> =>
    Effect.zipRight(begin, Effect.delay(end, ms));
  const dawdle = (most: number): Effect.Effect<void> =>
    Effect.sync(() => {
      application.dawdleMs = most;
    });
  switch (upset) {
    case "carrier drop":
      return forAWhile(cable.setCarrier(false), cable.setCarrier(true));
    case "freeze":
      return forAWhile(
        Effect.sync(() => witness.freeze()),
        Effect.sync(() => witness.thaw()),
      );
    case "slow reader":
      return forAWhile(dawdle(ms), dawdle(0));
    case "restart":
      return Effect.suspend(() => application.client?.stop(ms % 2 === 0) ?? Effect.void);
    case "death":
      return application.die;
  }
};

const audit = ({ application, stack, witness }: End): Effect.Effect<string[], unknown> =>
  Effect.gen(function* () {
    if (application.client === undefined || !application.isRunning)
      return ["the link is not running at the end"];
    const counted = yield* application.client.counters;
    const seen = { ...witness.sent, received: application.readSinceStart };
    const faults = (["DATA", "REP", "NAK", "received"] as const)
      .filter((name) => counted[name] !== seen[name])
      .map((name) => `the counters show ${counted[name]} ${name} where ${seen[name]} were seen`);
    return [...faults, ...(yield* stack.audit)];
  });

const play = (
  plan: Plan,
  flows: Pair<Flow>,
  ends: End[],
  log: ((text: string) => void) | undefined,
): Effect.Effect<string[], unknown> =>
  Effect.scoped(
    Effect.gen(function* () {
      const { seed, rate, delayMs, replyTimerMs, nullModem } = plan;
      const { now } = yield* Timers.make;
      const cable = yield* SimCable.make({ seed, rate, delay: delayMs, nullModem, ...plan.noise });
      for (const side of SIDES) {
        const logAs =
          log && ((text: string) => log(`${now().toFixed(1).padStart(12)} ${"AB"[side]} ${text}`));
        const incoming = flows[side === 0 ? 1 : 0];
        const gapMs = Math.min(1000, replyTimerMs / 2);
        const witness = new Witness(side === 0 ? cable.a : cable.b, { now, gapMs, incoming, log: logAs });
        const dice = new Dice(seed, 3 + side);
        const stack = yield* buildStack(plan, plan.ends[side], witness.line, dice);
        const application = new Application({
          connect: stack.connect,
          outgoing: flows[side],
          incoming,
          dice,
          replyTimerMs,
          log: logAs,
        });
        ends.push({ application, stack, witness });
      }
      const [first, second] = ends as [End, End];
      first.witness.peer = second.witness;
      second.witness.peer = first.witness;

      const progress = (): number =>
        flows.reduce(
          (sum, flow) => sum + Math.max(flow.outcomes.length, (flow.delivered.at(-1) ?? -1) + 1),
          0,
        );
      const waitFor = (isDone: () => boolean): Effect.Effect<void, string> =>
        Effect.gen(function* () {
          for (let last = progress(), since = now(); !isDone(); ) {
            yield* Effect.sleep(replyTimerMs / 7.3);
            if (progress() > last) [last, since] = [progress(), now()];
            if (now() - since > PATIENCE * replyTimerMs)
              return yield* Effect.fail(`the link stalled after ${last} messages`);
          }
        });

      const script = Effect.gen(function* () {
        const upsets = [];
        for (const upset of plan.upsets) {
          yield* waitFor(() => progress() >= upset.after);
          log?.(`${now().toFixed(1).padStart(12)} ${"AB"[upset.side]} suffers a ${upset.upset}`);
          upsets.push(yield* Effect.fork(strike(upset, ends[upset.side] as End, cable)));
        }
        yield* Fiber.joinAll(upsets);
        yield* waitFor(() => flows.every((flow) => flow.isSettled));
        yield* cable.setConditions(QUIET);
        // Long enough for the slowest reader to wake, and for each end to be replaced and started.
        yield* Effect.sleep(150_000 + 10 * replyTimerMs);
        return (yield* Effect.forEach(ends, audit)).flat();
      });
      return yield* Effect.raceFirst(
        script,
        Effect.raceFirst(first.application.live, second.application.live),
      );
    }),
  );

/** Runs the whole stack in virtual time, as the seed plans it. The same seed always runs the same way. */
export const runSeed = (seed: number, messages: number, log?: (text: string) => void): Promise<RunResult> => {
  const plan = makePlan(seed, messages);
  log?.(JSON.stringify(plan, undefined, 2));
  const flows = [new Flow(plan, 0), new Flow(plan, 1)] as const;
  const ends: End[] = [];
  const sum = <Item>(items: ReadonlyArray<Item>, count: (item: Item) => number): number =>
    items.reduce((total, item) => total + count(item), 0);
  return play(plan, flows, ends, log).pipe(
    Effect.catchAllCause((cause) => Effect.succeed([Cause.pretty(cause)])),
    Effect.zip(Effect.clockWith((clock) => clock.currentTimeMillis)),
    Effect.map(([faults, endedMs]) => ({
      faults: [...flows.flatMap((flow) => flow.judge()), ...faults],
      figures: {
        messages: sum(flows, (flow) => flow.outcomes.length),
        delivered: sum(flows, (flow) => flow.delivered.length),
        unconfirmed: sum(
          flows,
          (flow) => flow.outcomes.filter((outcome) => outcome !== "acknowledged").length,
        ),
        halts: sum(ends, (end) => end.application.halts),
        upsets: plan.upsets.length,
        damaged: sum(ends, (end) => end.witness.damaged),
        forged: sum(ends, (end) => end.witness.forged),
        virtualHours: endedMs / 3_600_000,
      },
    })),
    withVirtualTime,
    Logger.withMinimumLogLevel(LogLevel.None),
    Effect.runPromise,
  );
};
