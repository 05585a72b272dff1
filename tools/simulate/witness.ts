import { type DamagedFrame, Deframer, describeFrame, encodeFrame, type ReceivedFrame } from "@ddcmp/codec";
import type { Line, LineClient } from "@ddcmp/link";
import type { Flow } from "./flow.ts";

/** The silence that ends a station's doubt after damage. */
const DOUBT_MS = 250;

const headerOf = (frame: ReceivedFrame): string =>
  `${frame._tag} ${frame.resp} ${frame.num} ${frame.address} ${"data" in frame ? frame.data.length : "reason" in frame && frame.reason}`;

export interface WitnessSetup {
  readonly now: () => number;
  /** The silence after which a station gives up a frame. */
  readonly gapMs: number;
  readonly incoming: Flow;
  readonly log: ((text: string) => void) | undefined;
}

/** Stands between a station and its cable. It counts frames for itself, knows a forged one, and can freeze its end. */
export class Witness {
  peer: Witness = this;
  /** Since the last start-up. */
  sent = { DATA: 0, REP: 0, NAK: 0 };
  damaged = 0;
  /** Frames that noise changed, and whose CRC still came out right. One dug out of a message is not excused so. */
  forged = 0;
  readonly line: Line;
  private readonly setup: WitnessSetup;
  private readonly headersSent = new Set<string>();
  private readonly outgoing = new Deframer();
  private readonly incoming = new Deframer({ wary: true });
  private lastHeard = 0;
  private heldInput: Array<() => void> | undefined;

  constructor(line: Line, setup: WitnessSetup) {
    this.setup = setup;
    this.line = { ...line, attach: (client) => line.attach(this.watch(client)) };
  }

  /** As if the machine were suspended: input piles up and nothing is sent. */
  freeze(): void {
    this.heldInput ??= [];
  }

  thaw(): void {
    const held = this.heldInput ?? [];
    this.heldInput = undefined;
    for (const hear of held) hear();
    this.line.wake();
  }

  private watch(client: LineClient): LineClient {
    const unlessFrozen = (hear: () => void): unknown => this.heldInput?.push(hear) ?? hear();
    return {
      ...client,
      receive: (bytes) =>
        unlessFrozen(() => {
          this.hear(bytes);
          client.receive(bytes);
        }),
      carrier: (present) =>
        unlessFrozen(() => {
          this.incoming.end();
          client.carrier(present);
        }),
      pull: (budget) => {
        const bytes = this.heldInput === undefined ? client.pull(budget) : undefined;
        for (const frame of bytes ? this.outgoing.push(bytes) : []) this.count(frame);
        return bytes;
      },
    };
  }

  private count(frame: ReceivedFrame | DamagedFrame): void {
    this.setup.log?.(`sends ${describeFrame(frame)}`);
    if (frame._tag === "DAMAGED") throw new Error("A station sent a damaged frame");
    this.headersSent.add(headerOf(frame));
    if (frame._tag === "STRT" || frame._tag === "STACK") this.sent = { DATA: 0, REP: 0, NAK: 0 };
    else if (frame._tag !== "ACK" && frame._tag !== "MAINT") this.sent[frame._tag]++;
  }

  private hear(bytes: Uint8Array): void {
    const now = this.setup.now();
    const { isInDoubt, midFrame } = this.incoming;
    const gapMs = isInDoubt && !midFrame ? DOUBT_MS : this.setup.gapMs;
    const late = (isInDoubt || midFrame) && now - this.lastHeard >= gapMs ? this.incoming.pause() : [];
    this.lastHeard = now;
    for (const frame of [...late, ...this.incoming.push(bytes)]) {
      this.setup.log?.(`hears ${describeFrame(frame)}`);
      if (frame._tag === "DAMAGED") this.damaged++;
      else if (!this.isGenuine(frame) && !this.setup.incoming.carries(encodeFrame(frame))) this.forged++;
    }
  }

  private isGenuine(frame: ReceivedFrame): boolean {
    return (
      this.peer.headersSent.has(headerOf(frame)) &&
      (frame._tag !== "DATA" || this.setup.incoming.isGenuine(frame.data))
    );
  }
}
