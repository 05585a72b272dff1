import { type DamagedFrame, describeFrame, describeNakReason, type ReceivedFrame, toHex } from "@ddcmp/codec";
import type { Origin } from "./reader.ts";

type AnyFrame = ReceivedFrame | DamagedFrame;

const PREVIEW_BYTES = 24;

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

/** One line of ASCII for a frame. */
export const frameLine = (frame: AnyFrame, { ms, source }: Origin): string => {
  const notes = oddities(frame);
  return [
    ms !== undefined && (ms / 1000).toFixed(4).padStart(10),
    source?.replace(/\s/g, " ").replace(/ sent$/, " sent    "),
    describeFrame(frame),
    notes.length > 0 && `[${notes.join(", ")}]`,
    "data" in frame && frame.data.length > 0 && preview(frame.data),
  ]
    .filter(Boolean)
    .join("  ");
};

export const frameJson = (frame: AnyFrame, { ms, source }: Origin): object => {
  if (frame._tag === "DAMAGED") {
    const { _tag: header, num, resp } = frame.header ?? {};
    return { ms, source, frame: "DAMAGED", fault: frame.fault, header, num, resp };
  }
  const { _tag: name, num, resp, select, qsync, address } = frame;
  return {
    ...{ ms, source, frame: name, num, resp, select, qsync, address },
    ...("reason" in frame && { reason: frame.reason, reasonText: describeNakReason(frame.reason) }),
    ...("data" in frame && { length: frame.data.length, data: toHex(frame.data) }),
    unusual: oddities(frame),
  };
};
