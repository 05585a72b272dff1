import { concatBytes } from "@ddcmp/codec";
import type { FarEndOptions } from "../end.ts";
import type { Flow } from "../flow.ts";
import { LengthReader, withLengths } from "./length-prefix.ts";
import { asLine, LineReader } from "./text-lines.ts";

/** How messages are marked off on a socket: after a two-byte length, one to a line of text, or not at all. */
export type FramingName = "length" | "lines" | "raw";

/** Finds the messages in what one program sends, and gives them to a flow. */
export interface MessageReader {
  /** Gives a reason to close the connection, if nothing after these bytes can be trusted. */
  push(chunk: Uint8Array): string | undefined;
  /** The connection has closed. */
  end(): void;
}

export interface Framing {
  reader(flow: Flow, longest: number): MessageReader;
  /** The bytes for a stream. */
  write(messages: ReadonlyArray<Uint8Array>, flow: Flow): Uint8Array;
  /** A datagram marks a message off by itself, but lines of text keep their line ends in one. */
  readonly marksDatagrams: boolean;
}

export interface SocketEndOptions extends FarEndOptions {
  readonly framing: Framing;
  readonly allows: (address: string) => boolean;
  /** A connection has ended in a way that may have lost messages which cannot be counted. */
  readonly onBreak: () => void;
}

const CUT_SHORT = "the connection closed in the middle of it";

const length: Framing = {
  reader: (flow, longest) => {
    const reader = new LengthReader(longest);
    return {
      push: (chunk) => {
        for (const message of reader.push(chunk)) flow.take(message);
        if (reader.badLength === undefined) return undefined;
        const hint =
          reader.badLength >= 0x2020 && reader.badLength < 0x7f00 ? ' (text needs the framing "lines")' : "";
        return `it sent a length of ${reader.badLength}, and a message has 1 to ${longest} bytes${hint}`;
      },
      end: () => {
        if (reader.badLength !== undefined) flow.turnAway("its length was out of range");
        else if (reader.isMidMessage) flow.turnAway(CUT_SHORT);
      },
    };
  },
  write: withLengths,
  marksDatagrams: false,
};

const lines: Framing = {
  reader: (flow, longest) => {
    const reader = new LineReader(longest);
    return {
      push: (chunk) => {
        for (const line of reader.push(chunk)) {
          if (line === "too-long") flow.turnAway(`longer than ${longest} bytes`);
          else flow.take(line);
        }
        return undefined;
      },
      end: () => {
        if (reader.isMidLine) flow.turnAway(`${CUT_SHORT}, before its line end`);
      },
    };
  },
  write: (messages, flow) =>
    concatBytes(
      messages.map((message) =>
        asLine(message, () => flow.note("had a line end inside, written as \\r or \\n")),
      ),
    ),
  marksDatagrams: true,
};

const raw: Framing = {
  reader: (flow, longest) => ({
    push: (chunk) => {
      for (let at = 0; at < chunk.length; at += longest)
        flow.take(new Uint8Array(chunk.subarray(at, at + longest)));
      return undefined;
    },
    end: () => {},
  }),
  write: (messages) => concatBytes([...messages]),
  marksDatagrams: false,
};

export const FRAMINGS: Readonly<Record<FramingName, Framing>> = { length, lines, raw };
