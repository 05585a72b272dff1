import assert from "node:assert/strict";
import { test } from "node:test";
import { checkStation } from "@ddcmp/automation";
import { concatBytes, crc16, Deframer, encodeFrame } from "@ddcmp/codec";
import { Line, Link } from "@ddcmp/link";
import { SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";

/** Puts a fault between a sound station and its line: `hears` and `says` each give the frames to pass on. */
const distorted = (line, { hears, says = (frame) => frame, bytes = (chunk) => chunk }) => {
  const rewriter = (rewrite) => {
    const deframer = new Deframer();
    const encode = (frame) => (frame instanceof Uint8Array ? frame : encodeFrame(frame));
    return (chunk) =>
      concatBytes(
        deframer
          .push(chunk)
          .flatMap((frame) => rewrite(frame) ?? [])
          .filter((frame) => frame._tag !== "DAMAGED")
          .map(encode),
      );
  };
  const [inward, outward] = [hears ? rewriter(hears) : bytes, rewriter(says)];
  return {
    name: line.name,
    traits: line.traits,
    status: () => line.status(),
    wake: () => line.wake(),
    setDtr: (high) => line.setDtr(high),
    attach: (client) =>
      line.attach({
        ...client,
        receive: (chunk) => client.receive(inward(chunk)),
        pull: () => {
          for (let chunk = client.pull(0); chunk !== undefined; chunk = client.pull(0)) {
            const rewritten = outward(chunk);
            if (rewritten.length > 0) return rewritten;
            client.sent();
          }
        },
      }),
  };
};

const runCheck = ({ fault, echo = true, link = {}, cable = {}, ...options } = {}) =>
  Effect.gen(function* () {
    const { a, b } = yield* SimCable.make({ rate: 9600, delay: "5 millis", ...cable });
    const station = yield* Link.make({ autoRestart: true, ...link }).pipe(
      Effect.provideService(Line, fault ? distorted(b, fault) : b),
    );
    yield* Effect.forkScoped(station.start);
    const serve = Effect.flatMap(station.receive, (message) =>
      echo ? Effect.forkScoped(Effect.ignore(station.send(message))) : Effect.void,
    );
    yield* Effect.forkScoped(Effect.delay(Effect.forever(serve), 1));
    return [...(yield* Stream.runCollect(checkStation(options)).pipe(Effect.provideService(Line, a)))];
  }).pipe(Effect.scoped, withVirtualTime, Effect.runPromise);

const having = (results, wanted) =>
  results.filter(({ verdict }) => verdict === wanted).map(({ rule }) => rule);
const notPassed = (results) => results.filter(({ verdict }) => verdict !== "pass");

test("our own station passes every rule", async () => {
  const results = await runCheck();
  assert.deepEqual(notPassed(results), []);
  assert.equal(results.length, 39);
});

test("it passes at 300 bit/s too, given the time", async () => {
  const slow = { cable: { rate: 300 }, link: { replyTimer: "20 seconds" } };
  assert.deepEqual(
    notPassed(await runCheck({ ...slow, answerTime: "8 seconds", timerLimit: "60 seconds" })),
    [],
  );
});

test("the rules of sending are not testable on a station that sends nothing", async () => {
  const results = await runCheck({ echo: false });
  assert.deepEqual(having(results, "fail"), []);
  assert.deepEqual(having(results, "not-testable"), ["R8", "P3", "R6", "R7", "R9", "R10", "R11", "T2"]);
});

test("a station that stays halted after a restart fails nothing for it", async () => {
  const results = await runCheck({ link: { autoRestart: false }, echo: false });
  assert.deepEqual(having(results, "fail"), []);
  assert.deepEqual(having(results, "not-testable").slice(8), ["S7", "S8", "S5", "S2", "S10", "K2"]);
});

const is = (kind) => (frame) => frame._tag === kind;
const without = (unwanted) => (frame) => (unwanted(frame) ? undefined : frame);
const change = (chosen, fields) => (frame) => (chosen(frame) ? { ...frame, ...fields(frame) } : frame);
const isNak = (reason) => (frame) => frame._tag === "NAK" && frame.reason === reason;

/** Follows the numbers in the station's own frames, for faults that depend on them. */
const tracking =
  (hears, says = (frame) => frame) =>
  () => {
    const at = { r: 0, n: 0, last: undefined };
    return {
      hears: hears && ((frame) => hears(frame, at)),
      says: (frame) => {
        const said = says(frame, at);
        if (frame._tag !== "REP") at.r = frame.resp;
        if (frame._tag === "DATA") at.n = frame.num;
        at.last = frame._tag;
        return said;
      },
    };
  };
const deaf = (to) => tracking((frame, at) => (to(frame, at) ? undefined : frame));
const mute = (about) => tracking(undefined, (frame, at) => (about(frame, at) ? undefined : frame));
const saying = (says) => () => ({ says });
const renumbered = (step) =>
  tracking((frame, { r }) =>
    change(
      ({ _tag, num }) => _tag === "DATA" && num === r + step,
      () => ({ num: r + 1 }),
    )(frame),
  );

const swallowing = (isTrigger, count) => {
  let left = 0;
  const bytes = (chunk) => {
    const kept = chunk.subarray(Math.min(left, chunk.length));
    left = isTrigger(chunk) ? count : Math.max(0, left - chunk.length);
    return kept;
  };
  return { bytes };
};
const filled = Uint8Array.of(0x05, 0x07, 0xc0, 0x01, 0x00, 0x01);
const STACK_WITH_FILL = Uint8Array.of(...filled, crc16(filled), crc16(filled) >> 8);

const FAULTY_STATIONS = {
  S6: ["never says STACK", saying(without(is("STACK")))],
  S11: ["ignores a second STRT", deaf((frame, { last }) => frame._tag === "STRT" && last === "STACK")],
  S12: ["says STACK once", mute((frame, { last }) => frame._tag === "STACK" && last === "STACK")],
  S9: ["waits for STACK alone", deaf((frame, { last }) => frame._tag !== "STRT" && last === "STACK")],
  R1: [
    "acknowledges the wrong number",
    saying(
      change(
        () => true,
        () => ({ resp: 0 }),
      ),
    ),
  ],
  R4: ["ignores REP", deaf(is("REP"))],
  R5: ["answers any REP with ACK", saying(change(isNak(3), () => ({ _tag: "ACK" })))],
  R2: ["delivers duplicates", renumbered(0)],
  E8: ["delivers across a gap", renumbered(2)],
  S15: ["ignores a late STACK", deaf((frame, { last }) => frame._tag === "STACK" && last !== "STACK")],
  N2: ["delivers damaged data", tracking((frame) => frame.header ?? frame)],
  N1: ["gives the wrong reason", saying(change(isNak(1), () => ({ reason: 2 })))],
  N17: ["ignores unknown types", saying(without(isNak(17)))],
  D1: ["insists on zero fill", deaf((frame) => frame._tag === "REP" && frame.resp !== 0)],
  M8: ["obeys XON and XOFF", () => ({ bytes: (chunk) => chunk.filter((byte) => byte !== 0x13) })],
  M10: ["refuses flags", deaf((frame) => frame._tag === "DATA" && frame.select)],
  F1: [
    "takes SYN for a frame",
    () => ({ bytes: (chunk) => (chunk[0] === 0xff ? encodeFrame({ _tag: "MAINT", data: chunk }) : chunk) }),
  ],
  W1: [
    "skips number 0",
    saying(
      change(
        (frame) => frame._tag === "DATA" && frame.num === 0,
        () => ({ num: 1 }),
      ),
    ),
  ],
  R8: ["ignores NAK", deaf(is("NAK"))],
  R6: ["ignores ACK", deaf(is("ACK"))],
  R7: [
    "takes any ACK for all",
    tracking((frame, { n }) => change(is("ACK"), ({ resp }) => ({ resp: Math.min(resp, n) }))(frame)),
  ],
  R9: [
    "takes any NAK for all",
    tracking((frame, { n }) => change(is("NAK"), ({ resp }) => ({ resp: Math.min(resp, n) }))(frame)),
  ],
  R10: ["skips the RESP of damaged data", deaf(is("DAMAGED"))],
  R11: ["never says REP", saying(without(is("REP")))],
  T2: ["loses its timer in a burst", mute((frame, { n }) => frame._tag === "REP" && n > 3)],
  S14: [
    "answers a restart with STACK",
    tracking(undefined, (frame, { last }) => (frame._tag === "STRT" && last ? { _tag: "STACK" } : frame)),
  ],
  S7: ["says STRT once", mute((frame, { last }) => frame._tag === "STRT" && last === "STRT")],
  S8: [
    "starts on any ACK",
    tracking((frame, { last }) => (frame._tag === "ACK" && last === "STRT" ? { _tag: "STACK" } : frame)),
  ],
  S5: ["ignores STACK for its STRT", deaf((frame, { last }) => frame._tag === "STACK" && last === "STRT")],
  S2: ["keeps its numbers", saying(change(is("DATA"), ({ num }) => ({ num: num + 2 })))],
  S10: ["ignores STACK for its STACK", deaf(is("STACK"))],
  K2: ["ignores maintenance messages", deaf(is("MAINT"))],
  M4: ["fills an unused byte", saying((frame) => (frame._tag === "STACK" ? STACK_WITH_FILL : frame))],
  M14: [
    "miscounts a CRC",
    saying((frame) => (frame._tag === "STACK" ? [frame, encodeFrame(frame).with(7, 0)] : frame)),
  ],
  P3: ["resends with the old RESP", saying(change(is("DATA"), ({ num }) => ({ resp: num })))],
  F6: ["believes a damaged count", () => swallowing((chunk) => chunk[0] === 0x81 && chunk[1] === 200, 190)],
  F7: ["never finds the frames again", () => swallowing((chunk) => chunk.length === 3, Infinity)],
  M11: ["sends STACK with no flags", saying(change(is("STACK"), () => ({ qsync: false })))],
  M12: ["has address 0", saying(change(is("STACK"), () => ({ address: 0 })))],
};

const HARMS = {
  "data-loss": ["S2", "S8", "R2", "R7", "R9", "E8", "N2", "W1", "M8"],
  harmless: ["S11", "S14", "R10", "N1", "N17", "P3", "K2"],
};

test("a habit that loses nothing ranks below its rule's worst", async () => {
  const [quiet] = await runCheck({ fault: { says: without(isNak(2)) }, only: ["N2"] });
  const [deafToRestart] = await runCheck({
    fault: deaf((frame, { last }) => frame._tag === "STRT" && last === "ACK")(),
    only: ["S14"],
  });
  assert.deepEqual([quiet.harm, deafToRestart.harm], ["harmless", "data-loss"]);
});

for (const [rule, [habit, makeFault]] of Object.entries(FAULTY_STATIONS)) {
  test(`${rule} fails on a station that ${habit}`, async () => {
    const results = await runCheck({ fault: makeFault(), only: [rule] });
    assert.deepEqual(having(results, "fail"), [rule], JSON.stringify(results));
    const harm = Object.keys(HARMS).find((kind) => HARMS[kind].includes(rule)) ?? "stall";
    assert.equal(results[0].harm, harm, results[0].effect);
  });
}

test("each rule passes when it is tried alone", async () => {
  for (const rule of Object.keys(FAULTY_STATIONS)) {
    assert.deepEqual(notPassed(await runCheck({ only: [rule] })), []);
  }
});

test("a silent line and an unknown rule are errors that say so", async () => {
  await assert.rejects(
    runCheck({ fault: { says: () => undefined } }),
    /No station on sim:a within 1m: nothing was heard/,
  );
  await assert.rejects(runCheck({ only: ["R99"] }), /Unknown rule "R99". The rules are S6, /);
});
