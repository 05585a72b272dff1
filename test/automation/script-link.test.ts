import assert from "node:assert/strict";
import { test } from "node:test";
import { ExpectationError, ScriptError } from "@ddcmp/automation";
import * as FastCheck from "effect/FastCheck";
import { bytes, echo, failure, pair, passing, until } from "./support.ts";

const BRIEF = { timeout: "30ms" };

test("a message is matched by bytes, text, hex, wildcard, pattern or predicate", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    const message = [0x81, 0x41, 0xff];
    const global = /^\x81A/g;
    const cases = [
      [Uint8Array.from(message), Uint8Array.of(0x81, 0x41)],
      [message, [0x81, 0x41, 0xfe]],
      [{ hex: "0x81, 0x41, 0xFF" }, { hex: "81 41 ff 00" }],
      [{ hex: "81 ?? f?" }, { hex: "81 ?? e?" }],
      [global, /^A/],
      [global, "A"],
      [({ data, hex }) => data[1] === 0x41 && hex === "8141ff", ({ text }) => text === "A"],
    ];
    for (const [good, bad] of cases) {
      await a.sendAll([message, message]);
      assert.deepEqual([...(await b.expect(good)).data], message);
      assert.equal((await failure(b.expect(bad))).reason, "mismatch");
    }
    await a.send("größe");
    assert.equal((await b.expect("größe")).text, "größe");
  }));

test("a failed expectation shows what was wanted, what came and the last frames", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    await a.send("OK \u001b[2J");
    const error = await failure(b.expect("OK 1"));
    assert.ok(error instanceof ExpectationError && error instanceof ScriptError);
    assert.match(
      error.message,
      /^Expectation failed on b\n {2}wanted: "OK 1"\n {2}came: {3}4f 4b 20 1b 5b 32 4a; byte 3 is 1b, not 31\n/,
    );
    assert.match(error.message, /received {2}DATA num=1 resp=0 length=7 {2}4f 4b.*\n.*sent +ACK resp=1$/);

    await a.sendAll(["1", "2", "3", "4", "5", "6"]);
    const timeout = await failure(b.expect(/never/, { ...BRIEF, skipOthers: true }));
    assert.deepEqual(
      [timeout.reason, timeout.wanted, timeout.came],
      ["timeout", "a message matching /never/ within 30ms", 'only 2 others, then "3", "4", "5", "6"'],
    );
  }));

test("an expectation that has timed out takes no later message", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    await failure(b.expect(undefined, BRIEF));
    await b.expectSilence(10);
    await a.send("late");
    assert.equal((await failure(b.expectSilence("10s"))).came, '"late"');
    await b.expect("late");
  }));

test("a request does not take an earlier message for its reply, and concurrent ones get their own", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    await b.send("greeting");
    echo(b);
    const replies = await Promise.all(["1", "2", "3"].map((text) => a.request(text)));
    assert.deepEqual(
      replies.map(({ text }) => text),
      ["1", "2", "3"],
    );
    assert.deepEqual(
      a.takeUnread().map(({ text }) => text),
      ["greeting"],
    );
  }));

test("a script that does not read holds its peer back, and loses nothing", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(
      open,
      { window: 127, replyTimer: "200ms", timeout: "60s" },
      undefined,
      "sim:x?rate=1000000000",
    );
    const sent = a.sendAll(Array.from({ length: 3500 }, (_, index) => `${index}`));
    await b.expectException("no-buffer");
    assert.ok((await b.statistics()).messagesReceived < 3100);
    for (let index = 0; index < 3500; index++) await b.expect(`${index}`);
    await sent;
  }));

test("a buffer may be reused as soon as it is given to send", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    const buffer = Buffer.from("first");
    const sent = a.send(buffer);
    buffer.fill(0);
    await Promise.all([sent, b.expect("first")]);
  }));

test("faults strike the chosen frame, show in the reports, and are recovered from", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open, { replyTimer: "1s" });
    const texts = ["1", "2", "3"];
    const damage = a.faults.damage({ kind: "DATA", nth: 2 });
    await a.sendAll(texts);
    for (const text of texts) await b.expect(text);
    assert.equal(damage.hits, 1);
    await a.assertStatistics({ dataCrcNaksReceived: 1, messagesSent: 3 });
    await a.clearStatistics();
    a.faults.drop({ kind: "DATA" });
    await a.send("4");
    await a.assertStatistics({ repsSent: (count) => count > 0 });
    const error = await failure(a.assertStatistics({ messagesSent: 2, dataCrcNaksSent: 0 }));
    assert.deepEqual([error.wanted, error.came], ["messagesSent 2", "messagesSent 1"]);
    assert.match(error.message, /fault +dropped as it was sent: DATA num=4/);
  }));

test("noise is survived, and a send without carrier times out and says why", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open, { replyTimer: "30ms" });
    const noise = a.faults.noise({ bitErrorRate: 1e-3, seed: 3 });
    const texts = Array.from({ length: 40 }, (_, index) => `message ${index}`);
    await a.sendAll(texts);
    for (const text of texts) await b.expect(text);
    assert.ok(noise.hits > 0);
    noise.cancel();
    const loss = a.faults.dropCarrier();
    assert.equal((await a.status()).carrier, false);
    assert.match(
      (await failure(a.send("held", BRIEF))).came,
      /may still arrive; no carrier \(cut by a fault\)/,
    );
    loss.cancel();
    await b.expect("held");
    assert.equal((await a.expectException(134)).name, "carrier-restored");
    assert.equal((await a.expectException(/carrier/)).code, 135);
  }));

test("a restart is an exception, fails what waits, and can be answered by a start", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open);
    await a.request("x", undefined, BRIEF).catch(() => {});
    await b.send("before");
    await b.stop({ keepDtr: true });
    const restarted = b.start();
    assert.equal((await a.expectException(({ fatal }) => fatal)).name, "start-received");
    await a.expect("before");
    assert.match((await failure(a.expect())).came, /the peer restarted the link/);
    assert.equal((await failure(a.send("y"))).cause._tag, "UnconfirmedError");
    assert.equal((await failure(a.messages().next())).reason, "halted");
    assert.equal((await a.status()).state, "halted");
    await Promise.all([a.start(), restarted]);
    await b.send("after");
    await a.expect("after");
    assert.equal((await failure(a.expectException("no-buffer", BRIEF))).came, "nothing");
  }));

test("a script can play a station with raw frames", () =>
  passing(async ({ open }) => {
    const raw = await open("sim:raw", { start: false });
    const station = await open("sim:raw", { start: false });
    const started = station.start();
    await raw.expectFrame("STRT");
    await raw.sendFrame({ _tag: "STACK" });
    await raw.expectFrame({ _tag: "ACK", resp: 0 });
    await started;
    await raw.sendFrame({ hex: "81 03 00 00 01 01 9A 41 41 42 43 21 45" });
    await station.expect("ABC");
    await raw.expectFrame({ resp: 1 });
    await raw.sendFrame({ _tag: "REP", num: 9 });
    await until(async () => (await station.statistics()).repsReceived === 1);
    const { came } = await failure(raw.expectFrame("ACK", { timeout: "500ms" }));
    assert.equal(came, "only NAK resp=1 reason=3 (REP response)");
  }));

test("maintenance blocks cross, and halt a running peer", () =>
  passing(async ({ open }) => {
    const [a, b] = await pair(open, { maintenance: true });
    echo(b);
    assert.deepEqual((await a.request({ hex: "0801" })).data, Uint8Array.of(8, 1));
    assert.equal((await a.status()).state, "maintenance");
    const [c, d] = await pair(open, {}, {}, "sim:other");
    await c.sendFrame({ _tag: "MAINT", data: bytes("boot") });
    await d.expectException("maintenance-received");
  }));

test("a link that does not start says why, and frees its line", () =>
  passing(async ({ open }) => {
    for (let tries = 0; tries < 3; tries++) {
      assert.match(
        (await failure(open("sim:alone", BRIEF))).message,
        /the link to start within 30ms\n.*no start; no/,
      );
    }
    const [a] = await pair(open, {}, {}, "sim:alone");
    await a[Symbol.asyncDispose]();
    assert.equal((await failure(a.send("x"))).reason, "closed");
    await open("sim:alone", { start: false });
  }));

test("a wrong call is refused by name, before it does anything", () =>
  passing(async ({ open, sleep }) => {
    const [a, b] = await pair(open);
    await b.sendAll(["1", "2"]);
    const calls = [
      [() => open("sim:x", { windw: 3 }), /Unknown option "windw"; the options are name, /],
      [() => open("sim:x", { window: 0 }), /window must be a whole number from 1 to 255/],
      [() => open("cable:x"), /Unknown kind of line/],
      [() => open(undefined), /takes a line address or \{ server, link \}, not undefined/],
      [() => sleep("3"), /A time is milliseconds, or text/],
      [() => sleep(Number.NaN), /not NaN/],
      [() => a.send(""), /1 to 16383 bytes, not 0 bytes/],
      [() => a.send([1, 256]), /not 256/],
      [() => a.send(Promise.resolve("x")), /is an await missing/],
      [() => a.send({ hex: "123" }), /not hexadecimal/],
      [() => a.send({ hex: "00".repeat(70_000) }), /131064 characters at most/],
      [() => a.sendAll("abc"), /a list of messages/],
      [() => a.request("x", 7), /A message is/],
      [() => a.expect("1", 500), /Options come in an object/],
      [() => a.expect(async () => false), /not be async/],
      [() => a.expectException("carier-lost"), /the exceptions are retry-limit, /],
      [() => a.expectFrame({ rsp: 1 }), /Unknown option "rsp"/],
      [() => a.sendFrame({ _tag: "NACK" }), /Unknown frame "NACK"/],
      [() => a.sendFrame({ _tag: "ACK" }), /resp must be a whole number from 0 to 255/],
      [() => a.assertStatistics({ naks: 0 }), /Unknown option "naks"/],
      [() => a.buffers(), /Only a server/],
    ];
    for (const [call, pattern] of calls) {
      const { reason, message } = await failure(call());
      assert.match(`${reason}: ${message}`, new RegExp(`^usage: .*${pattern.source}`));
    }
    await a.assertStatistics({ messagesSent: 0 });
    assert.equal((await failure(a.expect(() => JSON.parse("{")))).name, "SyntaxError");
  }));

test("any value as a message or a match gives a result or a ScriptError", () =>
  passing(async ({ open }) => {
    const [a] = await pair(open, {}, {}, "sim:x?rate=1000000000");
    const hex = FastCheck.record({ hex: FastCheck.stringMatching(/^[0-9a-gx?, :]{0,20}$/) });
    for (const value of FastCheck.sample(FastCheck.oneof(FastCheck.anything(), hex), {
      seed: 5,
      numRuns: 150,
    })) {
      for (const call of [
        a.send(value),
        a.expect(value, { timeout: 0 }),
        a.expectFrame(value, { timeout: 0 }),
      ].map((each) => each.catch((error) => error))) {
        const outcome = await call;
        assert.ok(!(outcome instanceof Error) || outcome instanceof ScriptError, outcome?.stack);
      }
    }
  }));
