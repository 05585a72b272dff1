import { concatBytes } from "@ddcmp/codec";

const LF = 0x0a;
const CR = 0x0d;
const BACKSLASH = 0x5c;
const ESCAPES: Record<number, ReadonlyArray<number>> = {
  [LF]: [BACKSLASH, 0x6e],
  [CR]: [BACKSLASH, 0x72],
  [BACKSLASH]: [BACKSLASH, BACKSLASH],
};

/**
 * A message as exactly one line. A line end at its end is kept. One inside it would make a program see two messages,
 * so that is escaped, with the message's backslashes, and `onEscape` is called.
 */
export const asLine = (message: Uint8Array, onEscape: () => void): Uint8Array => {
  const endsLine = message.at(-1) === LF;
  let length = message.length - (endsLine ? 1 : 0);
  if (message[length - 1] === CR) length--;
  let text = message.subarray(0, length);
  if (text.includes(LF) || text.includes(CR)) {
    onEscape();
    text = Uint8Array.from([...text].flatMap((byte) => ESCAPES[byte] ?? [byte]));
  }
  return concatBytes([text, message.subarray(length), Uint8Array.from(endsLine ? [] : [LF])]);
};

/** Finds the lines in a stream, without their LF or CR LF. It skips empty ones, and holds one line at most. */
export class LineReader {
  private readonly line: Uint8Array;
  /** It goes on counting once the line is too long to keep. */
  private length = 0;

  constructor(longest: number) {
    // One more, for the CR.
    this.line = new Uint8Array(longest + 1);
  }

  get isMidLine(): boolean {
    return this.length > 0;
  }

  push(chunk: Uint8Array): Array<Uint8Array | "too-long"> {
    const lines: Array<Uint8Array | "too-long"> = [];
    for (let at = 0; at < chunk.length; ) {
      const end = chunk.indexOf(LF, at);
      const part = chunk.subarray(at, end < 0 ? chunk.length : end);
      if (this.length + part.length <= this.line.length) this.line.set(part, this.length);
      this.length += part.length;
      if (end < 0) break;
      const length = this.length - (this.line[this.length - 1] === CR ? 1 : 0);
      if (length > 0) lines.push(length < this.line.length ? this.line.slice(0, length) : "too-long");
      this.length = 0;
      at = end + 1;
    }
    return lines;
  }
}
