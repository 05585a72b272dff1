import {
  type DamagedFrame,
  describeFrame,
  describeMop,
  describeNakReason,
  type ReceivedFrame,
  readMop,
  toHex,
} from "@ddcmp/codec/plain";
import { lineOf, type TraceEntry } from "../entry.ts";
import { headerOf, showsSharing } from "./sharing.ts";

type AnyFrame = ReceivedFrame | DamagedFrame;

const PREVIEW_BYTES = 24;

/** Text from a trace must not steer a terminal. */
export const printable = (text: string): string => text.replace(/\s/g, " ").replace(/[\p{Cc}\p{Cf}]/gu, "?");

/** Fields that differ from what the protocol asks of a point-to-point, full-duplex sender. */
const oddities = (frame: AnyFrame): string[] => {
  if (frame._tag === "DAMAGED") return [];
  const { _tag: name, resp, num, select, qsync, address } = frame;
  const needsFlags = name === "STRT" || name === "STACK" || name === "MAINT";
  const flag = (label: string, isSet: boolean) => isSet !== needsFlags && (isSet ? label : `no ${label}`);
  return [
    flag("SELECT", select),
    flag("QSYNC", qsync),
    address !== 1 && `address ${address}`,
    resp !== 0 && (needsFlags || name === "REP") && `unused RESP is ${resp}`,
    num !== 0 && name !== "DATA" && name !== "REP" && `unused NUM is ${num}`,
    "data" in frame && frame.data.length === 0 && "empty",
  ].filter((note) => note !== false);
};

/** As text if it is all plain characters, and otherwise in hexadecimal. */
const preview = (data: Uint8Array): string => {
  const shown = data.subarray(0, PREVIEW_BYTES);
  const text = String.fromCharCode(...shown);
  const start = /^[ -~\t\r\n]*$/.test(text) ? JSON.stringify(text) : toHex(shown);
  return shown.length < data.length ? `${start}...` : start;
};

const mopOf = (frame: AnyFrame): string | undefined => {
  const message = frame._tag === "MAINT" ? readMop(frame.data) : undefined;
  return typeof message === "object" ? describeMop(message) : undefined;
};

/**
 * Writes a trace's entries as `ddcmp decode` and `--trace` do. Use one for each trace: it remembers which lines are
 * shared, and on those shows each frame's station and the end of each turn.
 *
 * @example
 * const printer = new TracePrinter();
 * withFrameTap(line, (source, frame) => console.error(printer.text({ _tag: "Frame", source, frame })));
 */
export class TracePrinter {
  private readonly sharedLines = new Set<string>();

  /** One line, with no control character. */
  text(entry: TraceEntry): string {
    if (entry._tag === "Note") return printable(entry.message);
    const { ms, source } = entry;
    const cut = entry._tag === "Gap" && entry.header;
    const within = cut
      ? `${cut._tag}${cut._tag === "DATA" ? ` num=${cut.num} resp=${cut.resp}` : ""}, of which `
      : "";
    return [
      ms !== undefined && (ms / 1000).toFixed(4).padStart(10),
      source && printable(source).replace(/(^| )sent$/, "$&    "),
      ...(entry._tag === "Gap" ? [`(${within}${entry.message})`] : this.columns(entry.frame, lineOf(source))),
    ]
      .filter(Boolean)
      .join("  ");
  }

  /** A frame's fields, with all of its data, as `ddcmp decode --json` gives them. */
  json({ frame, ms, source }: Extract<TraceEntry, { _tag: "Frame" }>): Record<string, unknown> {
    if (frame._tag === "DAMAGED") {
      const { _tag: header, num, resp, select, address } = frame.header ?? {};
      return { ms, source, frame: "DAMAGED", fault: frame.fault, header, num, resp, select, address };
    }
    const { _tag: name, num, resp, select, qsync, address } = frame;
    return {
      ...{ ms, source, frame: name, num, resp, select, qsync, address },
      ...("reason" in frame && { reason: frame.reason, reasonText: describeNakReason(frame.reason) }),
      ...("data" in frame && { length: frame.data.length, data: toHex(frame.data) }),
      ...(name === "MAINT" && { mop: mopOf(frame) }),
      unusual: oddities(frame),
    };
  }

  private columns(frame: AnyFrame, line: string): Array<string | false | undefined> {
    const header = headerOf(frame);
    if (showsSharing(line, header)) this.sharedLines.add(line);
    const isShared = this.sharedLines.has(line);
    const notes = oddities(frame).filter((note) => !isShared || !/^(SELECT|QSYNC|address)/.test(note));
    if (isShared && header?.select) notes.unshift("SELECT: turn ends");
    const mop = mopOf(frame);
    return [
      isShared && `station ${header?.address ?? "?"}`,
      describeFrame(frame),
      notes.length > 0 && `[${notes.join(", ")}]`,
      mop,
      "data" in frame && frame.data.length > 0 && preview(frame.data),
    ];
  }
}
