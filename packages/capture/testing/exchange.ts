import { readFileSync } from "node:fs";
import { encodeFrame } from "@ddcmp/codec/plain";
import { TraceDecoder } from "../mod.ts";

export const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));

export const frame = (_tag, fields = {}) => Buffer.from(encodeFrame({ _tag, resp: 0, ...fields }));
export const data = (num, text = "tank level 62 percent", fields = {}) =>
  frame("DATA", { num, data: Buffer.from(text, "latin1"), ...fields });

/** Its text looks like bytes, marks and comments, to trap a reader of dumps. */
export const TRAP = 'ab cd 12 34 <de> "ad"\n\xff\xff|#\r\0 ef 56';

/** The exchange in most fixtures: who sent each frame, and its bytes. */
export const EXCHANGE = [
  [0, frame("STRT")],
  [1, frame("STACK")],
  [0, frame("ACK")],
  [0, data(1, TRAP)],
  [1, frame("ACK", { resp: 1 })],
  [1, data(1, "\0".repeat(71), { resp: 1 })],
  [0, frame("ACK", { resp: 1 })],
];

export const decode = (input, options = {}, size = 1e6) => {
  const [decoder, bytes, entries] = [new TraceDecoder(options), Buffer.from(input), []];
  for (let at = 0; at < bytes.length; at += size)
    for (const entry of decoder.push(bytes.subarray(at, at + size))) entries.push(entry);
  entries.push(...decoder.end());
  const frames = entries.filter(({ _tag }) => _tag === "Frame");
  const names = entries.flatMap(({ _tag, frame }) =>
    _tag === "Note"
      ? []
      : _tag === "Gap"
        ? "gap"
        : (frame.fault ?? frame._tag + (frame.data ? frame.num : "")),
  );
  const notes = entries.flatMap(({ _tag, message }) => (_tag === "Frame" ? [] : message)).join("\n");
  return { entries, frames, names: names.join(" "), notes, verdict: decoder.verdict };
};

/** For each frame, 0 if it has the first frame's source, and otherwise 1. */
export const sidesOf = (frames) => frames.map(({ source }) => Number(source !== frames[0].source));
