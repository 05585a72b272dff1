import { concatBytes, DEL, encodeFrame, equalBytes, type Frame, NakReason, SYN } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { badCount, badCrc, withHeaderByte } from "./bad-frames.ts";
import { FOUND_BY_TIMER, stalls } from "./harms.ts";
import type { Heard } from "./probe.ts";
import { acknowledges, isA, plus, type Remote } from "./remote.ts";
import { type Finding, finding, NotTestableError, type Rule } from "./rule.ts";

const WRAP_MESSAGES = 260;
/** Within the seven buffers of the smallest DEC device. */
const WRAP_BURST = 4;
const FALSE_COUNT = 200;
const RESYNC_TRIES = 3;

type Frames = (remote: Remote) => ReadonlyArray<Frame | Uint8Array>;

const drawsAck =
  (frames: Frames): Rule["test"] =>
  (remote) =>
    Effect.map(remote.ask(frames(remote), acknowledges(remote.sent)), (ack) => finding(ack, remote.seen));

const drawsNak =
  (reason: number, frames: Frames): Rule["test"] =>
  (remote) =>
    Effect.map(remote.ask(frames(remote), isA("NAK")), (nak) =>
      finding(nak?._tag === "NAK" && nak.reason === reason && nak.resp === remote.sent, remote.seen),
    );

/** An answer to it is harmless, and is only shown. Moving on, or passing the message to an echo, is not. */
const discards =
  (step: number): Rule["test"] =>
  (remote) =>
    Effect.gen(function* () {
      yield* remote.tell(remote.nextData());
      const stray = remote.data(remote.sent + step);
      const heard = yield* remote.tell(stray);
      const { seen } = remote;
      if (heard.some((frame) => frame._tag === "DATA" && equalBytes(frame.data, stray.data))) {
        return finding(false, `it was delivered: ${seen}`);
      }
      const isMoved = (frame: Heard): boolean => frame._tag === "ACK" && frame.resp !== remote.sent;
      if (heard.some(isMoved)) return finding(false, `it was acknowledged: ${seen}`);
      const next = yield* remote.ask([remote.nextData()], acknowledges(remote.sent));
      if (next) return finding(true, seen);
      const risk = stalls("it does not go on after a message that is out of order");
      return { ...finding(false, `the next message in sequence drew ${remote.seen}`), risk };
    });

/** A missing or odd NAK loses nothing, so long as the damaged message was not taken. */
const refusesDamage: Rule["test"] = (remote) =>
  Effect.gen(function* () {
    const found = yield* drawsNak(NakReason.dataCrc, () => [badCrc(remote.data(remote.sent + 1))])(remote);
    if (found.passed) return found;
    const heard = yield* remote.tell(remote.rep);
    return heard.some(acknowledges(remote.sent)) ? { ...found, risk: FOUND_BY_TIMER } : found;
  });

const onStream =
  (test: Rule["test"]): Rule["test"] =>
  (remote) =>
    remote.probe.line.traits.framed
      ? new NotTestableError({ message: "this line carries whole frames, not a stream" })
      : test(remote);

const wrap = (remote: Remote): Effect.Effect<Finding> =>
  Effect.gen(function* () {
    for (let count = 0; count < WRAP_MESSAGES; count += WRAP_BURST) {
      const burst = Array.from({ length: WRAP_BURST }, () => remote.nextData());
      if (!(yield* remote.ask(burst, acknowledges(remote.sent)))) {
        return finding(false, `messages ${burst.map(({ num }) => num).join(", ")} drew ${remote.seen}`);
      }
    }
    yield* remote.tell();
    const { lastData, received } = remote;
    if (lastData === undefined || lastData.num === received) {
      return finding(true, `${WRAP_MESSAGES} messages acknowledged`);
    }
    return finding(false, `it sent message ${lastData.num} where ${plus(received, 1)} was due`);
  });

const rules: ReadonlyArray<Omit<Rule, "from">> = [
  { id: "R1", title: "Data in sequence is acknowledged", test: drawsAck((remote) => [remote.nextData()]) },
  { id: "R4", title: "REP for the last message draws ACK", test: drawsAck((remote) => [remote.rep]) },
  {
    id: "R5",
    title: "REP for a lost message draws NAK 3",
    test: drawsNak(NakReason.repResponse, (remote) => [{ _tag: "REP", num: plus(remote.sent, 1) }]),
  },
  { id: "R2", title: "A duplicate is discarded", test: discards(0) },
  { id: "E8", title: "Data after a gap is discarded", test: discards(2) },
  { id: "S15", title: "STACK on a running link draws ACK", test: drawsAck(() => [{ _tag: "STACK" }]) },
  {
    id: "N2",
    title: "A bad data CRC draws NAK 2",
    test: refusesDamage,
  },
  {
    id: "N1",
    title: "A bad header CRC draws NAK 1",
    test: drawsNak(NakReason.headerCrc, () => [badCrc({ _tag: "STACK" })]),
  },
  {
    id: "N17",
    title: "An unknown control type draws NAK 17",
    test: drawsNak(NakReason.headerFormat, (remote) => [withHeaderByte(remote.rep, "type", 0x1f)]),
  },
  {
    id: "D1",
    title: "REP with its unused byte set, as SIMH sends it, is answered",
    test: (remote) => {
      const isAnswer = (frame: Heard): boolean => frame._tag === "NAK" || acknowledges(remote.sent)(frame);
      const rep = withHeaderByte(remote.rep, "resp", 1);
      return Effect.map(remote.ask([rep], isAnswer), (answer) => finding(answer, remote.seen));
    },
  },
  {
    id: "M8",
    title: "Data may hold fill bytes and whole frames",
    test: drawsAck((remote) => {
      const data = concatBytes([Uint8Array.of(SYN, SYN, DEL, 0, 0x11, 0x13), encodeFrame({ _tag: "STRT" })]);
      return [{ ...remote.nextData(), data }];
    }),
  },
  {
    id: "M10",
    title: "SELECT and QSYNC on data are accepted",
    test: drawsAck((remote) => [{ ...remote.nextData(), select: true, qsync: true }]),
  },
  {
    id: "F1",
    title: "SYN and DEL between frames are skipped",
    test: onStream(
      drawsAck((remote) => [
        new Uint8Array(8).fill(SYN),
        remote.nextData(),
        Uint8Array.of(DEL, SYN, SYN, SYN, SYN),
        remote.nextData(),
      ]),
    ),
  },
  {
    id: "F6",
    title: "The count of a damaged header is not believed",
    test: onStream((remote) =>
      Effect.gen(function* () {
        yield* remote.tell(badCount(remote.data(remote.sent + 1), FALSE_COUNT));
        if (yield* remote.ask([remote.rep], acknowledges(remote.sent))) return finding(true, remote.seen);
        const { seen } = remote;
        yield* remote.tell(new Uint8Array(FALSE_COUNT).fill(DEL));
        return finding(
          false,
          `the next REP drew ${seen}; ${FALSE_COUNT} fill bytes then drew ${remote.seen}`,
        );
      }),
    ),
  },
  {
    id: "F7",
    title: "It finds the frames again after a broken one",
    test: onStream((remote) =>
      Effect.gen(function* () {
        remote.probe.send(encodeFrame(remote.rep).subarray(0, 3));
        for (let tries = 1; tries <= RESYNC_TRIES; tries++) {
          if (yield* remote.ask([remote.rep], acknowledges(remote.sent))) {
            return finding(true, `REP ${tries} after it drew ${remote.seen}`);
          }
        }
        return finding(false, `REP ${RESYNC_TRIES} after it drew ${remote.seen}`);
      }),
    ),
  },
  { id: "W1", title: "Numbers wrap from 255 to 0", test: wrap },
];

/** How a running station takes what it is sent. */
export const RECEIVE_RULES: ReadonlyArray<Rule> = rules.map((rule) => ({ ...rule, from: "running" }));
