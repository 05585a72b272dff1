import { equalBytes } from "@ddcmp/codec";
import { count, figure } from "@ddcmp/codec/plain";

const NUMBER_SIZE = 4;

/**
 * The message that an end sends in place `index`: that number, and then bytes that depend on both. Each 256 of them
 * hold every value, so a line that swallows or alters one is found out.
 */
export const testMessage = (end: number, index: number, size: number): Uint8Array => {
  const message = new Uint8Array(size);
  const step = 2 * ((index + 64 * end) % 128) + 1;
  for (let at = 0; at < size; at++) message[at] = at < NUMBER_SIZE ? index >>> (8 * at) : index + at * step;
  return message;
};

/** Checks what one end receives against what the other sends. */
export class Verifier {
  /** How many messages have arrived whole and in their place. */
  verified = 0;
  /** How many are due in all. */
  total = 1;
  private readonly sender: number;
  private readonly size: number;

  constructor(sender: number, size: number) {
    this.sender = sender;
    this.size = size;
  }

  /** Takes the next message. If it is wrong, the result completes "The link ...". */
  check(message: Uint8Array): string | undefined {
    const { verified, total, sender, size } = this;
    if (verified < total && equalBytes(message, testMessage(sender, verified, size))) {
      this.verified++;
      return undefined;
    }
    const place = verified < total ? `in place of message ${figure(verified + 1)}` : "after the last message";
    return `received ${this.identify(message)} ${place}`;
  }

  private identify(message: Uint8Array): string {
    const { verified, sender, size } = this;
    if (message.length !== size) return `a message of ${count(message.length, "byte")}`;
    const numberBytes = message.subarray(0, NUMBER_SIZE);
    const lowPart = numberBytes.reduceRight((number, byte) => number * 256 + byte, 0);
    // A tiny message holds only part of its number, so the nearest one that fits is meant.
    const period = 256 ** numberBytes.length;
    const index = lowPart + period * Math.max(0, Math.round((verified - lowPart) / period));
    if (equalBytes(message, testMessage(sender, index, size)))
      return `message ${figure(index + 1)}${index < verified ? " again" : ""}`;
    return equalBytes(message, testMessage(1 - sender, index, size)) ? "its own message" : "altered data";
  }
}
