import { describeFrame, equalBytes, type Frame, NakReason } from "@ddcmp/codec";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { badCrc } from "./bad-frames.ts";
import { harmless } from "./harms.ts";
import type { Heard } from "./probe.ts";
import { reach } from "./reach.ts";
import { type DataFrame, isA, plus, type Remote } from "./remote.ts";
import { type Finding, finding, NotTestableError, type Rule } from "./rule.ts";

const BURST = 6;
/** Far enough ahead to be beyond any message that the station has sent. */
const BEYOND = 10;

/** Has the station send, by giving it something to echo, and leaves its message unacknowledged. */
const provoke = (remote: Remote, count = 1): Effect.Effect<DataFrame, NotTestableError> =>
  Effect.gen(function* () {
    const num = plus(remote.received, 1);
    remote.heldAt = remote.received;
    const isNext = (frame: Heard): boolean => frame._tag === "DATA" && frame.num === num;
    const message =
      remote.known.sends ??
      (yield* remote.ask(
        Array.from({ length: count }, () => remote.nextData()),
        isNext,
      ));
    if (message && message._tag === "DATA") return message;
    remote.known.sends = false;
    return yield* new NotTestableError({ message: "the station sends no data; run an echo on it" });
  });

const nakFor = ({ num }: DataFrame): Frame => ({
  _tag: "NAK",
  resp: plus(num, -1),
  reason: NakReason.dataCrc,
});

const repeatOf =
  (message: DataFrame) =>
  (frame: Heard): boolean =>
    frame._tag === "DATA" && frame.num === message.num && equalBytes(frame.data, message.data);

/** Asks for a message again. The REPs are for SIMH, which resends only when a later frame prods it. */
const askAgain = (remote: Remote, message: DataFrame): Effect.Effect<Heard | undefined> =>
  Effect.gen(function* () {
    const isRepeat = repeatOf(message);
    return (
      (yield* remote.ask([nakFor(message)], isRepeat, remote.pause)) ??
      (yield* remote.ask([remote.rep], isRepeat, remote.pause)) ??
      (yield* remote.ask([remote.rep], isRepeat))
    );
  });

/** As `provoke`, for tests that tell whether a message is still held by asking for it again. */
const provokeResender = (remote: Remote): Effect.Effect<DataFrame, NotTestableError> =>
  Effect.gen(function* () {
    if (remote.known.resends === undefined) {
      remote.known.resends = (yield* askAgain(remote, yield* provoke(remote))) !== undefined;
      yield* reach.running(remote);
    }
    if (remote.known.resends) return yield* provoke(remote);
    return yield* new NotTestableError({ message: "the station never resends" });
  });

const leavesMessage =
  (
    expected: "held" | "completed",
    answer: (message: DataFrame, remote: Remote) => Frame | Uint8Array,
  ): Rule["test"] =>
  (remote) =>
    Effect.gen(function* () {
      const message = yield* provokeResender(remote);
      if ((yield* remote.tell(answer(message, remote))).some(repeatOf(message))) {
        const risk = harmless("it keeps the message, and the other end drops the repeat");
        return { ...finding(false, `it resent at once: ${remote.seen}`), risk };
      }
      const isHeld = (yield* askAgain(remote, message)) !== undefined;
      const seen = isHeld ? "it still resends the message on request" : "it no longer resends the message";
      return finding(isHeld === (expected === "held"), seen);
    });

const polls = (remote: Remote, count: number): Effect.Effect<Finding, NotTestableError> =>
  Effect.gen(function* () {
    const message = yield* provoke(remote, count);
    const isRepeat = repeatOf(message);
    const next = yield* remote.ask(
      [],
      (frame) => isA("REP")(frame) || isRepeat(frame),
      remote.patience.timer,
    );
    if (next === undefined) return finding(false, `no REP within ${Duration.format(remote.patience.timer)}`);
    return finding(next._tag === "REP" && next.num === remote.received, describeFrame(next));
  });

const rules: ReadonlyArray<Omit<Rule, "from">> = [
  {
    id: "R8",
    title: "NAK makes it resend",
    test: (remote) =>
      Effect.gen(function* () {
        const message = yield* provoke(remote);
        if (yield* remote.ask([nakFor(message)], repeatOf(message))) {
          remote.known.resends = true;
          return finding(true, remote.seen);
        }
        const { seen } = remote;
        remote.known.resends = (yield* remote.ask([remote.rep], repeatOf(message))) !== undefined;
        return finding(false, remote.known.resends ? `${seen}, until a REP prodded it` : seen);
      }),
  },
  {
    id: "P3",
    title: "A resent message carries the current RESP",
    test: (remote) =>
      Effect.gen(function* () {
        const message = yield* provokeResender(remote);
        yield* remote.tell(remote.nextData());
        const again = yield* askAgain(remote, message);
        if (again === undefined) return yield* new NotTestableError({ message: "it did not resend" });
        return finding(again._tag === "DATA" && again.resp === remote.sent, remote.seen);
      }),
  },
  {
    id: "R6",
    title: "ACK completes a message",
    test: leavesMessage("completed", ({ num }) => ({ _tag: "ACK", resp: num })),
  },
  {
    id: "R7",
    title: "ACK for a message never sent is ignored",
    test: leavesMessage("held", ({ num }) => ({ _tag: "ACK", resp: plus(num, BEYOND) })),
  },
  {
    id: "R9",
    title: "NAK for a message never sent is ignored",
    test: leavesMessage("held", (message) => nakFor({ ...message, num: message.num + BEYOND })),
  },
  {
    id: "R10",
    title: "RESP counts in a frame whose data is damaged",
    test: leavesMessage("completed", ({ num }, remote) =>
      badCrc({ ...remote.data(remote.sent + 1), resp: num }),
    ),
  },
  {
    id: "R11",
    title: "An unacknowledged message draws REP, not a resend",
    test: (remote) =>
      Effect.tap(polls(remote, 1), ({ passed }) => {
        remote.known.polls = passed;
      }),
  },
  {
    id: "T2",
    title: "The reply timer does not grow in a burst",
    test: (remote) =>
      remote.known.polls === false
        ? new NotTestableError({ message: "it sends no REP for one message either" })
        : polls(remote, BURST),
  },
];

/** How a running station looks after what it sends. */
export const SEND_RULES: ReadonlyArray<Rule> = rules.map((rule) => ({ ...rule, from: "running" }));
