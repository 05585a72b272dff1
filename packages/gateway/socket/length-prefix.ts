const PREFIX_SIZE = 2;

/** Each message after its length, as two bytes with the high one first. */
export const withLengths = (messages: ReadonlyArray<Uint8Array>): Uint8Array => {
  const bytes = new Uint8Array(messages.reduce((sum, { length }) => sum + PREFIX_SIZE + length, 0));
  let at = 0;
  for (const message of messages) {
    bytes[at++] = message.length >> 8;
    bytes[at++] = message.length;
    bytes.set(message, at);
    at += message.length;
  }
  return bytes;
};

/** Finds the messages in a stream that `withLengths` made. It holds one unfinished message at most. */
export class LengthReader {
  /** The first length that was out of range. Nothing after it can be trusted, so nothing more is read. */
  badLength: number | undefined;
  private readonly prefix = new Uint8Array(PREFIX_SIZE);
  private target: Uint8Array = this.prefix;
  private filled = 0;
  private readonly longest: number;

  constructor(longest: number) {
    this.longest = longest;
  }

  get isMidMessage(): boolean {
    return this.filled > 0 || this.target !== this.prefix;
  }

  push(chunk: Uint8Array): Uint8Array[] {
    const messages: Uint8Array[] = [];
    for (let at = 0; at < chunk.length && this.badLength === undefined; ) {
      const part = chunk.subarray(at, at + this.target.length - this.filled);
      this.target.set(part, this.filled);
      at += part.length;
      this.filled += part.length;
      if (this.filled < this.target.length) break;
      this.filled = 0;
      if (this.target !== this.prefix) {
        messages.push(this.target);
        this.target = this.prefix;
        continue;
      }
      const length = new DataView(this.prefix.buffer).getUint16(0);
      if (length === 0 || length > this.longest) this.badLength = length;
      else this.target = new Uint8Array(length);
    }
    return messages;
  }
}
