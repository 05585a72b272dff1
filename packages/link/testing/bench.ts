import { Deframer, describeFrame, encodeFrame } from "@ddcmp/codec";
import { Station } from "../station/station.ts";

export const message = (id, length = 2) => Uint8Array.from({ length }, (_, at) => (at === 1 ? id >> 8 : id));
export const idOf = (data) => data[0] | (data[1] << 8);

export const STRT = { _tag: "STRT" };
export const STACK = { _tag: "STACK" };
export const MAINT = { _tag: "MAINT", data: message(9) };
export const ack = (resp) => ({ _tag: "ACK", resp });
export const nak = (reason, resp) => ({ _tag: "NAK", resp, reason });
export const rep = (num) => ({ _tag: "REP", num });
export const data = (num, resp = 0, length = 2) => ({ _tag: "DATA", num, resp, data: message(num, length) });

const flip = (frame, place) => {
  const bytes = frame instanceof Uint8Array ? frame.slice() : encodeFrame(frame);
  bytes[place < 0 ? bytes.length + place : place] ^= 0x10;
  return bytes;
};
export const badHeader = (frame) => flip(frame, 3);
export const badData = (frame) => flip(frame, -1);

/** The notation of the protocol's event sequences: `d2(1)` is data with NUM 2 and RESP 1. */
const shorthand = (frame) =>
  ({
    DATA: `d${frame.num}(${frame.resp})`,
    ACK: `ACK(${frame.resp})`,
    NAK: `NAK${frame.reason}(${frame.resp})`,
    REP: `REP${frame.num}`,
    MAINT: "MAINT",
  })[frame._tag] ?? describeFrame(frame);

export const spell = (frames) =>
  frames.flatMap((bytes) => new Deframer().push(bytes).map(shorthand)).join(" ");

/** A station on a test bench, with a clock of its own. */
export class Bench {
  now = 0;
  log = [];

  constructor(settings = {}) {
    this.station = new Station(settings);
  }

  static starting(settings) {
    const bench = new Bench(settings);
    bench.station.start();
    bench.frames();
    return bench;
  }

  static running(settings) {
    const bench = Bench.starting(settings).hear(STACK, ack(0));
    bench.frames();
    bench.station.takeEvents();
    return bench;
  }

  hear(...frames) {
    for (const frame of frames)
      this.station.receive(frame instanceof Uint8Array ? frame : encodeFrame(frame), this.now);
    return this;
  }

  send(...ids) {
    for (const id of ids) this.station.send(message(id));
    return this;
  }

  /** Lets time pass, serving each deadline on the way. */
  wait(ms) {
    const end = this.now + ms;
    for (let turn = 0; turn < 1000 && this.station.deadline <= end; turn++) {
      this.now = this.station.deadline;
      this.station.handleTimeout(this.now);
    }
    this.now = end;
    return this;
  }

  /** Transmits what the station has, up to `most` frames. */
  frames(most = 1000) {
    const frames = [];
    while (frames.length < most) {
      const bytes = this.station.pollTransmit(this.now);
      if (bytes === undefined) break;
      this.station.transmitted(this.now);
      frames.push(bytes);
    }
    return frames;
  }

  says(most) {
    return spell(this.frames(most));
  }

  events(tag) {
    this.log.push(...this.station.takeEvents());
    return this.log.filter((event) => event._tag === tag);
  }

  get delivered() {
    return this.events("Message").map((event) => idOf(event.data));
  }

  get acknowledged() {
    return this.events("Acknowledged").reduce((sum, { count }) => sum + count, 0);
  }
}
