import assert from "node:assert/strict";
import { test } from "node:test";
import { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { linkOn, simulate, take } from "../../../test/link/support.ts";
import { serialSchemes } from "../mod.ts";
import { provideAddOn } from "./fake-add-on.ts";
import { makeFakeLibc } from "./fake-libc.ts";

export const lines = Lines.fromSchemes(serialSchemes);

const BACK_ENDS = {
  FFI: (system) => system.provide,
  Node: (system) => provideAddOn(system, "linux"),
  "Node on Windows": (system) => provideAddOn(system, "win32"),
  "Node on macOS": (system) => provideAddOn(system, "darwin"),
};

export const EVERYWHERE = Object.keys(BACK_ENDS);

/**
 * A test in virtual time, whose body gets the fake kernel. No call may block the event loop for 50 ms, no byte may go
 * at a rate that it was not written for, and every descriptor must be closed at the end.
 */
export const modelTest = (name, body, backEnd = "FFI") =>
  test(name, () =>
    simulate(function* () {
      const system = yield* makeFakeLibc;
      yield* BACK_ENDS[backEnd](system)(Effect.scoped(Effect.gen(() => body(system, backEnd))));
      assert.equal(system.openFiles(), 0, "A descriptor was left open");
      assert.ok(system.longestBlock <= 50, `The event loop was blocked for ${system.longestBlock} ms`);
      for (const { atWrongRate } of system.devices.values())
        assert.equal(atWrongRate, 0, "Bytes went at a wrong rate");
    }),
  );

/** The same test on each back end. */
export const portTest = (name, body, backEnds = ["FFI", "Node"]) => {
  for (const backEnd of backEnds) modelTest(`${name} (${backEnd})`, body, backEnd);
};

export const both = (query) => [`serial:/dev/ttyS0?${query}`, `serial:/dev/ttyS1?${query}`];

export const openLink = (address, options) =>
  Effect.flatMap(lines.open(address), (line) => linkOn(line, options));

export const startAll = (links) =>
  Effect.forEach(links, (link) => link.start, { concurrency: "unbounded", discard: true });

/** Running links on these addresses. */
export const connect = (...addresses) => connectWith(undefined, addresses);

export const connectWith = (options, addresses) =>
  Effect.tap(
    Effect.forEach(addresses, (address) => openLink(address, options)),
    startAll,
  );

export const countersOf = (link) => Effect.map(link.status, ({ counters }) => counters);

export const detailOf = (link) => Effect.map(link.status, ({ line }) => line.detail);

/** Sends the messages both ways at once, and checks that they arrive. */
export const trade = (near, far, messages) =>
  Effect.gen(function* () {
    yield* Effect.all([near.sendAll(messages), far.sendAll(messages)], { concurrency: 2 });
    for (const link of [near, far]) assert.deepEqual(yield* take(link, messages.length), messages);
  });
