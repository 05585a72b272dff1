import { concatBytes, fromHex } from "@ddcmp/codec";
import * as Either from "effect/Either";

/** The messages that some input completes. After a `problem`, nothing more can be read. */
export interface Split {
  readonly messages: Uint8Array[];
  readonly problem?: string;
}

/** Cuts input, in any chunks, into messages. */
export interface Splitter {
  push(chunk: Uint8Array): Split;
  end(): Split;
}

const NOTHING = new Uint8Array(0);

export class SizeSplitter implements Splitter {
  private rest: Uint8Array = NOTHING;
  private readonly size: number;

  constructor(size: number) {
    this.size = size;
  }

  push(chunk: Uint8Array): Split {
    const { size, rest } = this;
    const messages: Uint8Array[] = [];
    let at = 0;
    if (rest.length > 0) {
      at = size - rest.length;
      this.rest = concatBytes([rest, chunk.subarray(0, at)]);
      if (this.rest.length < size) return { messages };
      messages.push(this.rest);
    }
    for (; at + size <= chunk.length; at += size) messages.push(chunk.subarray(at, at + size));
    this.rest = chunk.subarray(at);
    return { messages };
  }

  end(): Split {
    return { messages: this.rest.length > 0 ? [this.rest] : [] };
  }
}

const CR = 0x0d;
const LF = 0x0a;
const DOS_END_MARK = 0x1a;
/** `0x00, ` is the longest way to write a byte; the rest allows for indenting. */
const HEX_CHARACTERS_PER_BYTE = 8;

/** One message a line. A line ends with LF, CR LF or CR. DDCMP has no empty message, so empty lines are skipped. */
export class LineSplitter implements Splitter {
  emptyLines = 0;
  private parts: Uint8Array[] = [];
  private length = 0;
  private lineNumber = 1;
  private afterCr = false;
  private readonly isHex: boolean;
  private readonly maxSize: number;

  constructor(form: "lines" | "hex", maxSize: number) {
    this.isHex = form === "hex";
    this.maxSize = maxSize;
  }

  push(chunk: Uint8Array): Split {
    const messages: Uint8Array[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      const endsCrLf = byte === LF && this.afterCr;
      this.afterCr = byte === CR;
      if (byte !== CR && byte !== LF) continue;
      const problem = endsCrLf
        ? undefined
        : (this.extend(chunk.subarray(start, at)) ?? this.endLine(messages));
      if (problem !== undefined) return { messages, problem };
      start = at + 1;
    }
    return { messages, problem: this.extend(chunk.subarray(start)) };
  }

  end(): Split {
    const messages: Uint8Array[] = [];
    const isEndMark = this.length === 1 && this.parts[0]?.[0] === DOS_END_MARK;
    return { messages, problem: this.length === 0 || isEndMark ? undefined : this.endLine(messages) };
  }

  private extend(part: Uint8Array): string | undefined {
    if (part.length > 0) this.parts.push(part);
    this.length += part.length;
    return this.length > this.maxSize * (this.isHex ? HEX_CHARACTERS_PER_BYTE : 1)
      ? this.tooLong()
      : undefined;
  }

  private endLine(messages: Uint8Array[]): string | undefined {
    const line = this.parts.length === 1 ? (this.parts[0] as Uint8Array) : concatBytes(this.parts);
    const message = this.isHex ? fromHex(new TextDecoder().decode(line)) : Either.right(line);
    if (Either.isLeft(message)) return `line ${this.lineNumber}: ${message.left.message}`;
    if (message.right.length > this.maxSize) return this.tooLong();
    if (message.right.length === 0) this.emptyLines++;
    else messages.push(message.right);
    this.parts = [];
    this.length = 0;
    this.lineNumber++;
    return undefined;
  }

  private tooLong(): string {
    return `line ${this.lineNumber} is longer than a message may be (${this.maxSize} bytes)`;
  }
}
