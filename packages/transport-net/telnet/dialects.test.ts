import assert from "node:assert/strict";
import { connect } from "node:net";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { healthBecomes } from "../../../test/link/support.ts";
import { openEnd, serve, startAll } from "../testing/ends.ts";
import { runQuickly } from "../testing/quick-time.ts";
import { escapeTelnet, IAC, SB, SE, TelnetParser, Verb } from "./telnet-parser.ts";

const WITH_FF = Uint8Array.of(1, 0xff, 2);

/** A Telnet port in front of a raw one. */
const telnetPort = (target, greeting) =>
  serve((caller) => {
    const parser = new TelnetParser({ negotiate: () => {}, subnegotiate: () => {} });
    const onward = connect(target, "127.0.0.1").setNoDelay(true);
    caller.write(Uint8Array.from(greeting));
    caller.on("data", (bytes) => onward.write(parser.push(bytes))).on("close", () => onward.destroy());
    onward.on("data", (bytes) => caller.write(escapeTelnet(bytes))).on("error", () => {});
  });

for (const [name, scheme, portFor, words] of [
  [
    "a Telnet port",
    "tcp",
    (port) => telnetPort(port, [IAC, Verb.will, 0]),
    /far end speaks Telnet.*use telnet:/,
  ],
  [
    "a Telnet port that never negotiates",
    "tcp",
    (port) => telnetPort(port, []),
    /if the far end is a Telnet/,
  ],
  ["a raw port", "telnet", Effect.succeed, /likely a raw port.*use tcp:/],
]) {
  test(`${scheme}:// to ${name} is named when the first FF stalls the link`, () =>
    runQuickly(function* () {
      const far = yield* openEnd("tcp-listen://0");
      yield* Effect.fork(far.start);
      const near = yield* openEnd(`${scheme}://127.0.0.1:${yield* portFor(far.port)}`);
      yield* startAll(far, near);
      yield* Effect.fork(near.send(WITH_FF));
      assert.match((yield* healthBecomes(near, "naks-received")).message, words);
    }));
}

const COM_PORT = 44;

/** Answers the request for a rate with `rate`, or not at all. */
const comPort = (verb, rate) =>
  serve((caller) => {
    const reply = [IAC, SB, COM_PORT, 101, 0, 0, rate >> 8, rate & 0xff, IAC, SE];
    const parser = new TelnetParser({
      negotiate: () => {},
      subnegotiate: ([, command]) =>
        command === 1 && rate !== undefined && caller.write(Uint8Array.from(reply)),
    });
    caller.on("data", (bytes) => parser.push(bytes));
    if (verb !== undefined) caller.write(Uint8Array.of(IAC, verb, COM_PORT));
  });

for (const [name, verb, given, rate] of [
  ["takes the rate", Verb.do, 19_200, 19_200],
  ["keeps another rate", Verb.do, 2400, 2400],
  ["answers with 0", Verb.do, 0, undefined],
  ["never confirms the rate", Verb.do, undefined, undefined],
  ["speaks only Telnet", Verb.dont, undefined, undefined],
  ["negotiates nothing", undefined, undefined, undefined],
]) {
  test(`with an RFC 2217 server that ${name}, the rate is ${rate ?? "unknown"} once there is carrier`, () =>
    runQuickly(function* () {
      const link = yield* openEnd(
        `rfc2217://127.0.0.1:${yield* comPort(verb, given)}?rate=19200&carrier=ignore`,
      );
      yield* Effect.fork(link.start);
      yield* healthBecomes(link, "silence");
      const { line } = yield* link.status;
      assert.deepEqual([line.rate, line.rateIsUnknown ?? false], [rate, rate === undefined]);
    }));
}

test("a server that suspends us for long takes the link down until it resumes", () =>
  runQuickly(function* () {
    const callers = [];
    const tell = (command) => callers[0].write(Uint8Array.of(IAC, SB, COM_PORT, command, IAC, SE));
    const link = yield* openEnd(
      `rfc2217://127.0.0.1:${yield* serve((caller) => callers.push(caller.resume()))}`,
    );
    yield* Effect.fork(link.startMaintenance);
    yield* healthBecomes(link, "maintenance");
    tell(108);
    assert.match((yield* healthBecomes(link, "line-trouble")).message, /flow control/);
    tell(109);
    yield* healthBecomes(link, "maintenance");
  }));
