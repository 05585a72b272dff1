import { TraceError } from "../entry.ts";
import type { Pieces, Reader } from "../reader.ts";

/** Reads the lines of one text format. */
export interface LineReader {
  /** The most characters in a line. */
  readonly longest: number;
  /** Where a line of that many may be cut in two. Without this, a longer one is refused. */
  cutAt?(line: string): number;
  read(line: string, number: number): Pieces;
  flush?(): Pieces;
  end?(): Pieces;
}

export const encodingOf = (head: Uint8Array): string => {
  const [first, second, third, fourth] = head;
  const isPlain = (byte = 0): boolean =>
    byte === 9 || byte === 10 || byte === 13 || (byte >= 32 && byte < 127);
  if (
    (first === 0xff && second === 0xfe) ||
    (isPlain(first) && second === 0 && isPlain(third) && fourth === 0)
  )
    return "utf-16le";
  return (first === 0xfe && second === 0xff) ||
    (first === 0 && isPlain(second) && third === 0 && isPlain(fourth))
    ? "utf-16be"
    : "utf-8";
};

const COLOUR = new RegExp(`${"\x1b"}\\[[\\d;?]*[A-Za-z]`, "g");

export const withoutColours = (text: string): string => text.replace(COLOUR, "");

/** Cuts text into lines, whatever their ends. */
export const textReader = (encoding: string, lines: LineReader): Reader => {
  const decoder = new TextDecoder(encoding);
  let partial = "";
  let number = 1;
  let afterReturn = false;

  // Joined files have a byte order mark inside, and DOS leaves an end mark.
  const read = (line: string): Pieces =>
    lines.read(
      /[\ufeff\cZ]/.test(line) || line.includes("\x1b")
        ? withoutColours(line).replace(/[\ufeff\cZ]/g, "")
        : line,
      number,
    );

  function* shorten(): Pieces {
    while (partial.length > lines.longest) {
      const at = lines.cutAt?.(partial.slice(0, lines.longest));
      if (at === undefined)
        throw new TraceError(`line ${number}: it is longer than ${lines.longest / 2 ** 20} MiB`);
      yield* read(partial.slice(0, at));
      partial = partial.slice(at);
    }
  }

  return {
    *push(input) {
      const text = decoder.decode(input, { stream: true });
      if (text === "") return;
      const parts = text.slice(afterReturn && text.startsWith("\n") ? 1 : 0).split(/\r\n|[\n\r\u2028\u2029]/);
      afterReturn = text.endsWith("\r");
      for (const [at, part] of parts.entries()) {
        partial += part;
        if (partial.length > lines.longest) yield* shorten();
        if (at === parts.length - 1) return;
        yield* read(partial);
        partial = "";
        number++;
      }
    },
    flush: () => lines.flush?.() ?? [],
    *end() {
      yield* read(partial + decoder.decode());
      yield* lines.end?.() ?? [];
    },
  };
};
