import { type Chunk, InputError, type Reader } from "./reader.ts";

const LONGEST_LINE = 16 * 1024 * 1024;

/** Reads one line of a text format. */
export type LineReader = (line: string) => Iterable<Chunk>;

/** Cuts text into lines, whatever their ends, and puts the line's number before any complaint. */
export const textReader = (encoding: string, readLine: LineReader): Reader => {
  const decoder = new TextDecoder(encoding);
  let partial = "";
  let number = 0;
  let afterReturn = false;

  function* take(line: string): Iterable<Chunk> {
    number++;
    try {
      if (line.length > LONGEST_LINE)
        throw new InputError("it is longer than 16 MiB; break it, or use raw bytes");
      // Joined files have a byte order mark inside, and DOS leaves an end mark.
      yield* readLine(line.replaceAll("\ufeff", "").replaceAll("\x1a", "").trim());
    } catch (error) {
      throw error instanceof InputError ? new InputError(`line ${number}: ${error.message}`) : error;
    }
  }

  return {
    *push(input) {
      const text = decoder.decode(input, { stream: true });
      if (text === "") return;
      const lines = text.slice(afterReturn && text.startsWith("\n") ? 1 : 0).split(/\r\n|[\n\r\u2028\u2029]/);
      afterReturn = text.endsWith("\r");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      for (const line of lines) yield* take(line);
      if (partial.length > LONGEST_LINE) yield* take(partial);
    },
    end: () => take(partial + decoder.decode()),
  };
};
