import { Deframer, encodeFrame, parseCodes, parseDliConfig, TraceDecoder, TsiDecoder } from "ddcmp";
import { median } from "../processes/child.ts";

const FRAME = encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(90) });
const BIND = Buffer.from("000000140000000a000000000001000100000000" + "04b00014000000000000", "hex");
const CHUNK = 1000;

const repeat = (unit: Uint8Array, size: number): Buffer => Buffer.alloc(size - (size % unit.length), unit);
const numbered = (size: number, line: (n: number) => string): Buffer =>
  Buffer.from(Array.from({ length: size / line(size).length }, (_, n) => line(n)).join(""));

const inChunks = (bytes: Uint8Array, push: (chunk: Uint8Array) => unknown): void => {
  for (let at = 0; at < bytes.length; at += CHUNK) push(bytes.subarray(at, at + CHUNK));
};

const deframe = (bytes: Uint8Array): void => {
  const deframer = new Deframer();
  inChunks(bytes, (chunk) => deframer.push(chunk));
};

const decode = (bytes: Uint8Array): void => {
  const decoder = new TraceDecoder({});
  inChunks(bytes, (chunk) => [...decoder.push(chunk)]);
  Array.from(decoder.end());
};

const readPackets = (bytes: Uint8Array): void => {
  const decoder = new TsiDecoder();
  inChunks(bytes, (chunk) => {
    decoder.push(chunk);
    while (decoder.next() !== undefined);
  });
  if (decoder.error) throw decoder.error;
};

const HEX = Buffer.from(Buffer.from(FRAME).toString("hex"));

/** How to make an input of about a given size, and how to read it. */
export const PARSERS: Record<
  string,
  readonly [(size: number) => Uint8Array, (bytes: Uint8Array) => unknown]
> = {
  Frames: [(size) => repeat(FRAME, size), deframe],
  "Nothing but false headers": [(size) => repeat(Uint8Array.of(0x81), size), deframe],
  "Freeway packets": [(size) => repeat(BIND, size), readPackets],
  "A DLI file": [(size) => numbered(size, (n) => `s${n} { portNo = 1; }\n`), parseDliConfig],
  "A DLI file of unknown names": [
    (size) => numbered(size, (n) => `s${n} { odd${n} = 1; }\n`),
    parseDliConfig,
  ],
  "An include file": [
    (size) => numbered(size, (n) => `#define A${n} (1 + ${n})\n`),
    (content) => parseCodes([{ file: "f", content }]),
  ],
  "Hexadecimal on one line": [(size) => repeat(HEX, size), decode],
  "JSON Lines": [(size) => numbered(size, (n) => `{"ms":${n},"from":"a","hex":"${HEX}"}\n`), decode],
};

export const timeParser = ([make, parse]: (typeof PARSERS)[string], size: number): number => {
  const input = make(size);
  return median(
    Array.from({ length: 7 }, () => {
      const began = performance.now();
      parse(input);
      return performance.now() - began;
    }),
  );
};
