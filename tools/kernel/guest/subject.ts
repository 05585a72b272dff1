// The program under test. It uses the library as any other would, and takes one order on each line of its input.
import assert from "node:assert/strict";
import process from "node:process";
import { createInterface } from "node:readline";
import { Line, Lines, Link } from "@ddcmp/link";
import { serialSchemes } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";

const TICK_MS = 5;
/** Seven short messages take less time than an FTDI holds their acknowledgements. */
const WINDOW = 32;

let scope: Scope.CloseableScope | undefined;
let line: Line;
let link: Link;
let heard = 0;

const inScope = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Effect.Effect<A, E> =>
  Scope.extend(effect, scope as Scope.Scope);

const orders = {
  open: (address: string) =>
    Effect.gen(function* () {
      scope = yield* Scope.make();
      line = yield* inScope(Lines.fromSchemes(serialSchemes).open(address));
    }),
  close: () => Effect.suspend(() => (scope === undefined ? Effect.void : Scope.close(scope, Exit.void))),
  status: () => Effect.sync(() => ({ ...line.status(), heard })),
  setDtr: (high: boolean) => line.setDtr(high),
  setRate: (rate: number) => line.configure({ rate }),
  startLink: () =>
    Effect.gen(function* () {
      link = yield* inScope(Effect.provideService(Link.make({ window: WINDOW }), Line, line));
      yield* link.start;
    }),
  stopLink: () => link.stop(),
  /** Sends messages to itself, and checks that they come back. */
  trade: (count: number, size: number) =>
    Effect.gen(function* () {
      const messages = Array.from({ length: count }, (_, number) =>
        Uint8Array.from({ length: size }, (_, at) => number + at),
      );
      const began = performance.now();
      const [, returned] = yield* Effect.all(
        [link.sendAll(messages), Effect.replicateEffect(link.receive, count)],
        { concurrency: 2 },
      );
      const ms = performance.now() - began;
      assert.deepEqual(returned, messages);
      return ms;
    }),
  /** Begins to send these bytes, with no link. */
  sendRaw: (bytes: number[]) =>
    Effect.gen(function* () {
      const frames = [Uint8Array.from(bytes)];
      const ignore = (): void => {};
      heard = 0;
      const receive = ({ length }: Uint8Array): void => {
        heard += length;
      };
      yield* inScope(
        line.attach({ pull: () => frames.shift(), receive, sent: ignore, carrier: ignore, fault: ignore }),
      );
      yield* line.setDtr(true);
      line.wake();
    }),
};

export type Orders = typeof orders;

/** An order's outcome, how long it took, and the longest that the event loop was kept from a timer meanwhile. */
export interface Answer<Value> {
  readonly value: Value;
  readonly error: string | undefined;
  readonly tookMs: number;
  readonly blockedMs: number;
}

for await (const text of createInterface({ input: process.stdin })) {
  const [name, ...values]: [keyof Orders, ...never[]] = JSON.parse(text);
  const began = performance.now();
  let [lastTick, blockedMs] = [began, 0];
  const tick = (): void => {
    blockedMs = Math.max(blockedMs, performance.now() - lastTick - TICK_MS);
    lastTick = performance.now();
  };
  const ticker = setInterval(tick, TICK_MS);
  const order: (...given: never[]) => Effect.Effect<unknown, Error> = orders[name];
  const outcome = await Effect.runPromise(Effect.timeout(order(...values), "1 minute")).then(
    (value) => ({ value }),
    (error: Error) => ({ error: error.message }),
  );
  tick();
  clearInterval(ticker);
  console.log(JSON.stringify({ ...outcome, tookMs: performance.now() - began, blockedMs }));
}
