import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { harmless } from "./harms.ts";
import { greet } from "./reach.ts";
import { acknowledges, isA, type Remote } from "./remote.ts";
import { finding, NotTestableError, type Rule } from "./rule.ts";

const STRT = { _tag: "STRT" } as const;
const STACK = { _tag: "STACK" } as const;

const repeats =
  (name: "STRT" | "STACK"): Rule["test"] =>
  (remote) =>
    Effect.map(remote.ask([], isA(name), remote.patience.timer), (again) =>
      finding(again, again ? name : `no ${name} within ${Duration.format(remote.patience.timer)}`),
    );

const stackDrawsAck: Rule["test"] = (remote) =>
  Effect.gen(function* () {
    remote.resetNumbers();
    return finding(yield* remote.ask([STACK], acknowledges(0)), remote.seen);
  });

const stillRuns = (remote: Remote): Effect.Effect<boolean> =>
  Effect.map(remote.tell(remote.rep), (heard) => heard.some(acknowledges(remote.sent)));

/** These need one start-up only, so a station that cannot restart by itself still gets them. */
export const START_RULES: ReadonlyArray<Rule> = [
  {
    id: "S6",
    title: "STRT draws STACK",
    from: "any",
    test: (remote) => Effect.sync(() => finding(remote.state === "astrt", remote.seen)),
  },
  {
    id: "S11",
    title: "A repeated STRT draws STACK at once",
    from: "astrt",
    test: (remote) => Effect.map(remote.ask([STRT], isA("STACK")), (stack) => finding(stack, remote.seen)),
  },
  { id: "S12", title: "An unanswered STACK is repeated", from: "astrt", test: repeats("STACK") },
  {
    id: "S9",
    title: "ACK 0 ends start-up",
    from: "astrt",
    test: (remote) =>
      Effect.gen(function* () {
        remote.resetNumbers();
        const answer = yield* remote.ask([{ _tag: "ACK", resp: 0 }, remote.nextData()], acknowledges(1));
        return finding(answer, remote.seen);
      }),
  },
];

export const RESTART_RULES: ReadonlyArray<Rule> = [
  {
    id: "S14",
    title: "STRT halts a running link, and draws no STACK",
    from: "running",
    test: (remote) =>
      Effect.gen(function* () {
        const losses = remote.carrierLosses;
        remote.state = "unknown";
        const stack = yield* remote.ask([STRT], isA("STACK"));
        const seen = remote.carrierLosses > losses ? `it hung up; then ${remote.seen}` : remote.seen;
        if (stack)
          return {
            ...finding(false, seen),
            risk: harmless("it starts again at once; whether it tells its user cannot be seen from the line"),
          };
        return (yield* stillRuns(remote)) ? finding(false, "it goes on running") : finding(true, seen);
      }),
  },
  { id: "S7", title: "An unanswered STRT is repeated", from: "istrt", test: repeats("STRT") },
  {
    id: "S8",
    title: "ACK, data and REP are ignored before start-up",
    from: "istrt",
    test: (remote) =>
      Effect.gen(function* () {
        const data = { ...remote.data(1), resp: 0 };
        const heard = yield* remote.tell({ _tag: "ACK", resp: 0 }, data, { _tag: "REP", num: 1 });
        const passed = heard.every(isA("STRT"));
        if (!passed) remote.state = "unknown";
        return finding(passed, remote.seen);
      }),
  },
  { id: "S5", title: "STACK in answer to its STRT draws ACK 0", from: "istrt", test: stackDrawsAck },
  {
    id: "S2",
    title: "Numbers begin again at 1 after a restart",
    from: "running",
    test: (remote) =>
      Effect.gen(function* () {
        yield* remote.tell(remote.nextData(), remote.nextData());
        if (!(yield* greet(remote, Duration.times(remote.patience.timer, 2)))) {
          return yield* new NotTestableError({ message: "the station does not start again" });
        }
        remote.resetNumbers();
        const accepted = yield* remote.ask([STACK, remote.nextData()], acknowledges(1));
        const { seen } = remote;
        yield* remote.tell();
        const { lastData, received } = remote;
        if (lastData !== undefined && lastData.num !== received) {
          return finding(false, `it sent message ${lastData.num} where ${received + 1} was due`);
        }
        return finding(accepted, seen);
      }),
  },
  { id: "S10", title: "STACK in answer to its STACK draws ACK 0", from: "astrt", test: stackDrawsAck },
  {
    id: "K2",
    title: "A maintenance message ends normal running",
    from: "running",
    test: (remote) =>
      Effect.gen(function* () {
        remote.state = "unknown";
        yield* remote.tell({ _tag: "MAINT", data: remote.data(0).data });
        if (yield* stillRuns(remote)) return finding(false, "it goes on running");
        const isBack = yield* greet(remote, remote.patience.timer);
        return finding(true, isBack ? "it stops; STRT starts it again" : "it stops, and then ignores STRT");
      }),
  },
];
