import { Buffer } from "node:buffer";

const RAMP = Buffer.from(Array.from({ length: 66 * 256 }, (_, at) => at));
const INDEX_SIZE = 4;

/** Messages as the PyDECnet driver makes them: the index, and then bytes that count up from it. */
export const makeMessages = (first: number, count: number, size: number): Uint8Array[] => {
  const block = Buffer.allocUnsafeSlow(count * size);
  const messages: Uint8Array[] = [];
  for (let n = 0; n < count; n++) {
    const index = first + n;
    const message = new Uint8Array(block.buffer, n * size, size);
    message.set(rampFor(index, size));
    block.writeUInt32LE(index, n * size);
    messages.push(message);
  }
  return messages;
};

/** More than a sender holds at once, and a whole number of the pattern's periods. */
const RING_LENGTH = 1024;

/** As `makeMessages`, but renumbers old messages, since making new ones costs more than sending them. */
export const reusedMessages = (size: number): ((first: number, count: number) => Uint8Array[]) => {
  const ring = makeMessages(0, RING_LENGTH, size);
  const block = new DataView((ring[0] as Uint8Array).buffer);
  return (first, count) => {
    const messages: Uint8Array[] = [];
    for (let index = first; index < first + count; index++) {
      block.setUint32((index % RING_LENGTH) * size, index, true);
      messages.push(ring[index % RING_LENGTH] as Uint8Array);
    }
    return messages;
  };
};

const ramps = new Map<number, Uint8Array[]>();

const rampFor = (index: number, size: number): Uint8Array => {
  let ofSize = ramps.get(size);
  if (ofSize === undefined) {
    ofSize = Array.from({ length: 256 }, (_, start) => Uint8Array.from(RAMP.subarray(start, start + size)));
    ramps.set(size, ofSize);
  }
  return ofSize[index & 0xff] as Uint8Array;
};

const expectations = new Map<number, ReadonlyArray<Buffer>>();

/** Checks every byte of each message, and that they come in order. Throws at the first that is wrong. */
export class Verifier {
  count = 0;
  private readonly expected: ReadonlyArray<Buffer>;

  constructor(size: number) {
    this.expected =
      expectations.get(size) ?? Array.from({ length: 256 }, (_, index) => Buffer.from(rampFor(index, size)));
    expectations.set(size, this.expected);
  }

  check(messages: ReadonlyArray<Uint8Array>): void {
    for (const message of messages) {
      const expected = this.expected[this.count & 0xff] as Buffer;
      for (let at = 0; at < INDEX_SIZE; at++) expected[at] = this.count >>> (8 * at);
      if (!expected.equals(message)) throw new Error(`Message ${this.count} is wrong`);
      this.count++;
    }
  }
}
