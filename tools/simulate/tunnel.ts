import { Buffer } from "node:buffer";
import { concatBytes, equalBytes } from "@ddcmp/codec";
import { Station } from "@ddcmp/link";
import type { Harm } from "../processes/relay.ts";
import { Dice } from "./dice.ts";
import { recordFrames } from "./recording.ts";
import { TUNNEL_NOISE } from "./tunnel-noise.ts";

const MESSAGES = 100;
const RECORDINGS = 24;
/** 9,600 bit/s, read in pieces that come more often than a station gives a frame up. */
const BYTE_MS = 1 / 1.2;
const PIECE = 240;
const LIMIT_MS = 2 * 3_600_000;

const recordings = new Map<number, { readonly frames: Uint8Array[]; readonly bytes: Uint8Array }>();

/** A recording as messages of up to `size` bytes: cut anywhere, as `send` does, or between frames, as a relay does. */
const cutRecording = (dice: Dice, size: number): Uint8Array[] => {
  const number = Math.floor(dice.fraction() * RECORDINGS);
  const frames = recordings.get(number)?.frames ?? recordFrames(new Dice(number, 9), MESSAGES * 984);
  const bytes = recordings.get(number)?.bytes ?? concatBytes(frames);
  recordings.set(number, { frames, bytes });
  const keepsFramesWhole = dice.chance(0.3);
  let [at, frame] = [0, 0];
  return Array.from({ length: MESSAGES }, () => {
    const from = at;
    if (!keepsFramesWhole) at += size;
    else {
      do at += (frames[frame++ % frames.length] as Uint8Array).length;
      while (at - from + (frames[frame % frames.length] as Uint8Array).length <= size);
    }
    return bytes.subarray(from, at);
  }).filter((message) => message.length > 0);
};

/** A station with what it sends, and its direction of the line. It is bare, so that many seeds are cheap. */
class End {
  readonly station: Station;
  peer: End = this;
  private acknowledged = 0;
  private arrived = 0;
  private freeAt = Infinity;
  private readonly inFlight: Array<{ readonly due: number; readonly bytes: Uint8Array }> = [];
  private readonly messages: ReadonlyArray<Uint8Array>;
  private readonly harm: Harm;
  private readonly delayMs: number;

  constructor(dice: Dice, messages: ReadonlyArray<Uint8Array>, harm: Harm) {
    this.station = new Station({ earlyRep: dice.chance(0.5) });
    this.messages = messages;
    this.harm = harm;
    this.delayMs = dice.pick([0, 20, 250]);
    this.station.start();
    for (const message of messages) this.station.send(message);
  }

  get isDone(): boolean {
    return this.acknowledged === this.messages.length;
  }

  get due(): number {
    return Math.min(this.freeAt, this.inFlight[0]?.due ?? Infinity, this.station.deadline);
  }

  step(now: number): void {
    if (this.freeAt <= now) {
      this.freeAt = Infinity;
      this.station.transmitted(now);
    }
    while ((this.inFlight[0]?.due ?? Infinity) <= now)
      this.peer.station.receive(this.inFlight.shift()?.bytes as Uint8Array, now);
    this.station.handleTimeout(now);
  }

  transmit(now: number): void {
    const frame = this.freeAt === Infinity ? this.station.pollTransmit(now) : undefined;
    if (frame === undefined) return;
    const bytes = this.harm(Buffer.from(frame));
    this.freeAt = now + frame.length * BYTE_MS;
    for (let at = 0; at < bytes.length; at += PIECE) {
      const due = Math.min(this.freeAt, now + (at + PIECE) * BYTE_MS) + this.delayMs;
      this.inFlight.push({ due, bytes: bytes.subarray(at, at + PIECE) });
    }
  }

  findFault(): string | undefined {
    const { peer } = this;
    for (const event of this.station.takeEvents()) {
      if (event._tag === "Halted") return `a false halt: ${event.reason}`;
      if (event._tag === "Acknowledged") this.acknowledged += event.count;
      if (this.acknowledged > this.arrived) return `a false acknowledgement of message ${this.arrived}`;
      if (event._tag !== "Message") continue;
      const expected = peer.messages[peer.arrived++];
      if (expected === undefined || !equalBytes(event.data, expected))
        return `a wrong message ${peer.arrived - 1}`;
    }
    return undefined;
  }
}

/** Sends a recording of another line over a noisy one, in one or both directions. Gives what went wrong, if anything. */
export const runTunnel = (
  seed: number,
  noise: keyof typeof TUNNEL_NOISE,
): { readonly fault: string | undefined; readonly damaged: number } => {
  const dice = new Dice(seed, 8);
  const size = dice.pick([984, 984, dice.whole(64, 984)]);
  const makeEnd = (sends: boolean): End =>
    new End(dice, sends ? cutRecording(dice, size) : [], TUNNEL_NOISE[noise](dice, size));
  const ends = [makeEnd(true), makeEnd(dice.chance(0.5))] as const;
  const [near, far] = ends;
  near.peer = far;
  far.peer = near;
  let fault: string | undefined;
  for (let now = 0; fault === undefined && !(near.isDone && far.isDone); now = Math.min(near.due, far.due)) {
    for (const end of ends) end.step(now);
    for (const end of ends) end.transmit(now);
    fault = now > LIMIT_MS ? "a stall" : (near.findFault() ?? far.findFault());
  }
  return { fault, damaged: near.station.counters.damaged + far.station.counters.damaged };
};
