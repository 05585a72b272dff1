import assert from "node:assert/strict";
import { encodeFrame } from "@ddcmp/codec";
import { Adapter } from "./adapter.ts";
import { type PortUnderTest, sleep, until } from "./port.ts";
import type { Subject } from "./remote-subject.ts";

const LONGEST_BLOCK_MS = 50;
const LEAST_SHARE = 0.95;

/** Gives its figures in words, or throws. The line is closed after it. */
export type Check = (subject: Subject) => Promise<string>;

const frame = (size: number): number[] => [
  ...encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(size) }),
];

const hasCarrier = async ({ order }: Subject): Promise<boolean> => (await order("status")).value.carrier;

const link =
  (port: PortUnderTest): Check =>
  async (subject) => {
    const { order } = subject;
    await order("open", `serial:${port.path}?rate=38400`);
    assert.equal(port.dtr, false, "DTR is on before the start");
    await order("startLink");
    assert.equal(port.dtr, true, "DTR is off after the start");
    await order("trade", 2, 984);
    for (const present of [false, true]) {
      port.setCarrier(present);
      await until(`carrier is ${present}`, async () => (await hasCarrier(subject)) === present);
    }
    if (port instanceof Adapter) {
      await port.unplug();
      await until("carrier goes with the adapter", async () => !(await hasCarrier(subject)));
      await port.plugIn();
      await until("carrier returns with the adapter", () => hasCarrier(subject));
    }
    await order("trade", 2, 984);
    await order("stopLink");
    assert.equal(port.dtr, false, "DTR is on after the stop");
    return `data, DTR, DCD${port instanceof Adapter ? ", replugging" : ""}`;
  };

const rates =
  (port: PortUnderTest): Check =>
  async ({ order, attempt }) => {
    const refused: string[] = [];
    await order("open", `serial:${port.path}`);
    for (const rate of [75, 150, 183, 300, 56_000, 57_000, 64_000, 76_800, 100_000, 230_400, 2_500_000]) {
      const { error } = await attempt("setRate", rate);
      const nearest =
        error === undefined ? rate : Number(/nearest that it can make is (\d+)/.exec(error)?.[1]);
      if (error !== undefined) refused.push(`${rate} (${nearest})`);
      await order("setRate", nearest);
      assert.ok(
        Math.abs(port.rate - nearest) <= nearest * 0.025,
        `${nearest} was accepted, and runs at ${port.rate}`,
      );
    }
    const isUnknown = /does not tell the true rate/.test((await order("status")).value.detail);
    assert.equal(isUnknown, port.driver === "cdc_acm", "whether the rate is said to be unknown");
    return isUnknown ? "said to be unknown" : `refused ${refused.join(", ")}`;
  };

const throughput =
  (port: PortUnderTest): Check =>
  async ({ order }) => {
    const [rate, size, count] = [115_200, 16, 800];
    await order("open", `serial:${port.path}?rate=${rate}`);
    await order("startLink");
    await order("trade", count / 4, size);
    const share = (count * (size + 10) * 10_000) / rate / (await order("trade", count, size)).value;
    const words = `${(share * 100).toFixed(1)}% of the wire`;
    assert.ok(share >= LEAST_SHARE, words);
    return words;
  };

const ENDINGS = {
  close: ({ attempt }: Subject) => attempt("close"),
  stop: ({ attempt }: Subject) => attempt("setDtr", false),
  "change of rate": ({ attempt }: Subject) => attempt("setRate", 19_200),
};

/** Ends a 984-byte message early, in each way. */
const midFrame =
  (port: PortUnderTest, rate: number, isHeld: boolean): Check =>
  async (subject) => {
    const adapter = port instanceof Adapter ? port : undefined;
    let [worstBlock, worstWait] = [0, 0];
    for (const [ending, end] of Object.entries(ENDINGS)) {
      await subject.order("open", `serial:${port.path}?rate=${rate}${isHeld ? "&flow=rtscts" : ""}`);
      adapter?.sent.clear();
      await subject.order("sendRaw", frame(984));
      await sleep(1000);
      adapter?.setCts(!isHeld);
      await sleep(isHeld ? 2000 : 0);
      const { error, blockedMs, tookMs } = await end(subject);
      adapter?.setCts(true);
      assert.equal(error, undefined);
      assert.ok(
        blockedMs <= LONGEST_BLOCK_MS,
        `a ${ending} blocked the event loop for ${Math.round(blockedMs)} ms`,
      );
      if (adapter)
        assert.deepEqual([[...adapter.sent.keys()], adapter.unsent], [[`${rate} DTR RTS`], 0], ending);
      [worstBlock, worstWait] = [Math.max(worstBlock, blockedMs), Math.max(worstWait, tookMs)];
      await subject.order("close");
    }
    return `blocked ${Math.round(worstBlock)} ms, took ${Math.round(worstWait)} ms`;
  };

/** A device under cdc-acm that stops taking output, and never says so. */
const stuck =
  (port: Adapter): Check =>
  async ({ order }) => {
    await order("open", `serial:${port.path}?rate=9600`);
    port.sent.clear();
    port.setCts(false);
    await order("sendRaw", frame(984));
    await sleep(2000);
    const { blockedMs, tookMs } = await order("close");
    port.setCts(true);
    await until("the output has left", () => port.unsent === 0);
    const words = `blocked ${Math.round(blockedMs)} ms, took ${Math.round(tookMs)} ms`;
    assert.ok(blockedMs <= LONGEST_BLOCK_MS && tookMs < 5000, words);
    assert.deepEqual(
      [...port.sent.keys()].filter((state) => !state.startsWith("9600")),
      [],
    );
    await sleep(500);
    return words;
  };

const keying =
  (port: Adapter): Check =>
  async ({ order }) => {
    const [lead, tail] = [10, 5];
    await order("open", `serial:${port.path}?rts=turn&lead=${lead}ms&tail=${tail}ms&echo=ignore`);
    assert.equal(port.rts, false, "RTS is on before the turn");
    port.sent.clear();
    await order("sendRaw", frame(500));
    await sleep(1000);
    assert.deepEqual([[...port.sent], port.rts], [[["9600 DTR RTS", 510]], false]);
    assert.equal((await order("status")).value.heard, 0, "bytes of the echo were passed on");
    const { rtsOn, firstBit, lastBit, rtsOff } = port.times;
    const words = `RTS led by ${(firstBit - rtsOn).toFixed(1)} ms for ${lead}, and stayed ${(rtsOff - lastBit).toFixed(1)} ms for ${tail}`;
    assert.ok(firstBit - rtsOn >= lead && rtsOff - lastBit >= tail, words);
    return words;
  };

/** None of these drivers has the mode. */
const rs485 =
  (port: PortUnderTest): Check =>
  async ({ attempt }) => {
    assert.match((await attempt("open", `serial:${port.path}?rts=rs485`)).error ?? "", /RS-485 mode/);
    return "refused";
  };

/** The checks that apply to a port, by name. */
export const checksFor = (port: PortUnderTest): Record<string, Check> => ({
  link: link(port),
  rates: rates(port),
  throughput: throughput(port),
  "mid-frame at 300": midFrame(port, 300, false),
  "mid-frame at 1200": midFrame(port, 1200, false),
  ...(port.driver === "ftdi_sio" && { "mid-frame with CTS low": midFrame(port, 1200, true) }),
  ...(port instanceof Adapter && port.driver === "cdc_acm" && { "mid-frame when stuck": stuck(port) }),
  ...(port instanceof Adapter && { keying: keying(port) }),
  rs485: rs485(port),
});
