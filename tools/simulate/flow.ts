import { concatBytes, equalBytes } from "@ddcmp/codec";
import { Dice } from "./dice.ts";
import { LEAST_SIZE, type Plan } from "./plan.ts";
import { recordFrames } from "./recording.ts";

/** What a sender was told. `unknown` is for a client that died waiting. */
type Outcome = "acknowledged" | "may have arrived" | "did not arrive" | "unknown";

const RANDOM = new Dice(0, 0).bytes(32_768);
const RECORDINGS = [1, 2, 3, 4].map((seed) => concatBytes(recordFrames(new Dice(seed, 9), RANDOM.length)));

/** The messages of one direction: makes them, records what each end saw, and judges the record. */
export class Flow {
  readonly outcomes: Outcome[] = [];
  readonly delivered: number[] = [];
  readonly faults: string[] = [];
  readonly total: number;
  /** Where in `delivered` a reader died. What its board had acknowledged and it had not read is gone with it. */
  private readonly readerDeaths = new Set<number>();
  private readonly sizes: ReadonlyArray<number>;
  private readonly side: number;
  private readonly pool: Uint8Array;
  private readonly readerConfirms: boolean;

  constructor({ seed, ends, carriesFrames, sizes: [least, most] }: Plan, side: 0 | 1) {
    const dice = new Dice(seed, 1 + side);
    this.side = side;
    this.pool = carriesFrames ? (RECORDINGS[seed % RECORDINGS.length] as Uint8Array) : RANDOM;
    this.readerConfirms = ends[side === 0 ? 1 : 0].acknowledge === "delivered";
    this.total = ends[side].messages;
    this.sizes = Array.from({ length: this.total }, () => dice.whole(least, most));
  }

  get isSettled(): boolean {
    return this.outcomes.length === this.total;
  }

  /** The next messages that have no outcome. */
  next(most: number): Uint8Array[] {
    const first = this.outcomes.length;
    return Array.from({ length: Math.min(most, this.total - first) }, (_, at) => this.message(first + at));
  }

  settle(outcome: Outcome, count: number): void {
    for (let n = 0; n < count; n++) this.outcomes.push(outcome);
    const last = this.outcomes.length - 1;
    if (
      this.readerConfirms &&
      outcome === "acknowledged" &&
      count > 0 &&
      last > (this.delivered.at(-1) ?? -1)
    )
      this.faults.push(`message ${last} was acknowledged before its reader had confirmed it`);
  }

  /** Whether this is, byte for byte, one of the flow's messages. */
  isGenuine(data: Uint8Array): boolean {
    return (
      data.length >= LEAST_SIZE &&
      numberOf(data) < this.total &&
      equalBytes(data, this.message(numberOf(data)))
    );
  }

  /** Whether these bytes lie within what the messages are cut from. */
  carries(bytes: Uint8Array): boolean {
    return this.pool.some((_, at) => equalBytes(this.pool.subarray(at, at + bytes.length), bytes));
  }

  deliver(data: Uint8Array): void {
    if (this.isGenuine(data)) this.delivered.push(numberOf(data));
    else this.faults.push(`a message that was never sent arrived after message ${this.delivered.at(-1)}`);
  }

  /** A reader that confirms its messages has no such excuse. */
  readerDied(): void {
    if (!this.readerConfirms) this.readerDeaths.add(this.delivered.length);
  }

  /** How the record breaks the promise, if it does. */
  judge(): string[] {
    const faults = [...this.faults];
    let expected = 0;
    [...this.delivered, this.total].forEach((number, place) => {
      if (number < expected) faults.push(`message ${number} arrived twice or out of order`);
      if (this.outcomes[number] === "did not arrive")
        faults.push(`message ${number} arrived, though its sender was told that it had not`);
      const lost = this.outcomes.slice(expected, number).indexOf("acknowledged");
      if (lost !== -1 && !this.readerDeaths.has(place))
        faults.push(`message ${expected + lost} was acknowledged and did not arrive`);
      expected = number + 1;
    });
    return faults;
  }

  private message(number: number): Uint8Array {
    const start = (number * 7919 + this.side * 104_729) % 16_384;
    const data = this.pool.slice(start, start + (this.sizes[number] as number));
    for (let at = 0; at < LEAST_SIZE; at++) data[at] = number >>> (8 * at);
    return data;
  }
}

const numberOf = (data: Uint8Array): number => new DataView(data.buffer, data.byteOffset).getUint32(0, true);
