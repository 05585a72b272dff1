import { count } from "@ddcmp/codec/plain";

/** Follows how much of what was sent has been acknowledged, in messages and bytes. */
export class Tally {
  messages = 0;
  bytes = 0;
  private readonly batches: Array<ReadonlyArray<Uint8Array>> = [];
  private acknowledgedOfFirst = 0;

  get isWaiting(): boolean {
    return this.batches.length > 0;
  }

  add(messages: ReadonlyArray<Uint8Array>): void {
    if (messages.length > 0) this.batches.push(messages);
  }

  acknowledgeUpTo(total: number): void {
    for (; this.messages < total; this.messages++) {
      const batch = this.batches[0] as ReadonlyArray<Uint8Array>;
      this.bytes += (batch[this.acknowledgedOfFirst++] as Uint8Array).length;
      if (this.acknowledgedOfFirst < batch.length) continue;
      this.batches.shift();
      this.acknowledgedOfFirst = 0;
    }
  }

  /** The one message that is waiting has been cut to this length. */
  shortenOnly(length: number): void {
    this.batches[0] = (this.batches[0] ?? []).map((message) => message.subarray(0, length));
  }

  toString(): string {
    return `${count(this.messages, "message")} (${count(this.bytes, "byte")})`;
  }
}
