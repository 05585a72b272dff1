import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import { linkOn, SimCable } from "../link/support.ts";
import { makeTarget, pattern, raw } from "./target.ts";

export const PROGRAMS = {
  secondary: raw(6, pattern(500, 1)),
  tertiary: raw(0o10000, pattern(1501, 2), 0o10020),
  system: raw(0o20000, pattern(5000, 3), 0o20100),
};

export const assertHolds = (target, { segments: [{ address, data }] }) =>
  assert.deepEqual(target.memory.slice(address, address + data.length), data);

export const assertBooted = (target) => {
  for (const image of Object.values(PROGRAMS)) assertHolds(target, image);
  assert.deepEqual(target.starts.slice(-3), [6, 0o10020, 0o20100]);
};

/** A target on a cable, whose carrier goes for 3 s whenever the target drops DTR. */
export const targetOnCable = (options = {}, conditions = { rate: 56_000, delay: "2 millis" }) =>
  Effect.gen(function* () {
    const cable = yield* SimCable.make(conditions);
    const cut = (time) => Effect.all([cable.setCarrier(false), Effect.sleep(time), cable.setCarrier(true)]);
    const target = yield* makeTarget(cable.b, { hangUp: cut("3 seconds"), ...options });
    return { cable, cut, target };
  });

/** The same, with a stopped link at the other end. */
export const rig = (options, conditions) =>
  Effect.bind(targetOnCable(options, conditions), "link", ({ cable }) => linkOn(cable.a));

/** An `onEvent` that keeps what it is given. */
export const recorder = () => {
  const events = [];
  return {
    events,
    onEvent: (event) => void events.push(event),
    of: (tag) => events.filter(({ _tag }) => _tag === tag),
  };
};

export const seeded = (seed) => {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
};
