import { execFileSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import {
  Deframer,
  decodeMop,
  encodeFrame,
  parseCodes,
  parseDliConfig,
  TraceDecoder,
  TsiDecoder,
  toHex,
} from "ddcmp";
import { ROOT } from "../check/files.ts";
import { median } from "../processes/child.ts";

const FRAME = encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(90) });
const BIND = Buffer.from("000000140000000a000000000001000100000000" + "04b00014000000000000", "hex");
const CHUNK = 1000;

/** Reads an input, and returns what it has built. If it can take the input in parts, it calls `probe` after each. */
type Parse = (bytes: Uint8Array, probe: () => void) => unknown;
/** How to make an input of about a given size, and how to read it. */
export type Parser = readonly [(size: number) => Uint8Array, Parse];

const repeat = (unit: Uint8Array, size: number): Buffer => Buffer.alloc(size - (size % unit.length), unit);
const numbered = (size: number, line: (n: number) => string, encoding: "utf8" | "hex" = "utf8"): Buffer =>
  Buffer.from(
    Array.from({ length: size / Buffer.byteLength(line(size), encoding) }, (_, n) => line(n)).join(""),
    encoding,
  );

const inChunks = (bytes: Uint8Array, probe: () => void, push: (chunk: Uint8Array) => unknown): void => {
  for (let at = 0; at < bytes.length; at += CHUNK) {
    push(bytes.subarray(at, at + CHUNK));
    probe();
  }
};

const deframe: Parse = (bytes, probe) => {
  const deframer = new Deframer();
  inChunks(bytes, probe, (chunk) => deframer.push(chunk));
};

const decode: Parse = (bytes, probe) => {
  const decoder = new TraceDecoder();
  inChunks(bytes, probe, (chunk) => [...decoder.push(chunk)]);
  Array.from(decoder.end());
  const { DATA, DAMAGED } = decoder.verdict.frames;
  if (DATA === 0 || DAMAGED > 0)
    throw new Error(`The trace gave ${DATA} messages and ${DAMAGED} damaged frames`);
};

const readPackets: Parse = (bytes, probe) => {
  const decoder = new TsiDecoder();
  inChunks(bytes, probe, (chunk) => {
    decoder.push(chunk);
    while (decoder.next() !== undefined);
  });
  if (decoder.error) throw decoder.error;
};

const MOP_LOAD = Buffer.concat([Uint8Array.of(2, 1, 0, 16, 0, 0), Buffer.alloc(CHUNK - 6)]);

const readMop: Parse = (bytes, probe) =>
  inChunks(bytes, probe, (chunk) => {
    const result = decodeMop(chunk);
    if (result._tag === "Left") throw result.left;
  });

const HEX = toHex(FRAME);
const digits = (value: number, count: number): string => value.toString(16).padStart(count, "0");

const logEntry = (n: number): string =>
  [`DBG(${n})> DMC DATASUM: >>> XMT Packet  len: 100\n`]
    .concat(
      (HEX.match(/.{1,32}/g) ?? []).map(
        (row, at) => `DBG(${n})> DMC DATASUM: ${digits(16 * at, 4)}${row.replace(/../g, " $&")}\n`,
      ),
    )
    .join("");

/** A big-endian pcap of raw IP, with one frame in each TCP segment. */
const tcpCapture = (size: number, place: (n: number) => number): Buffer => {
  const ip = "4500008c000000004006" + "00000a0000010a000002";
  const packet = (n: number): string =>
    `${digits(n, 8)}000000000000008c0000008c${ip}1b591b5a${digits(100 * place(n), 8)}000000005000ffff00000000${HEX}`;
  return Buffer.concat([
    Buffer.from("a1b2c3d40002000400000000000000000000ffff00000065", "hex"),
    numbered(size, packet, "hex"),
  ]);
};

export const PARSERS: Record<string, Parser> = {
  Frames: [(size) => repeat(FRAME, size), deframe],
  "Nothing but false headers": [(size) => repeat(Uint8Array.of(0x81), size), deframe],
  "Freeway packets": [(size) => repeat(BIND, size), readPackets],
  "MOP messages": [(size) => repeat(MOP_LOAD, size), readMop],
  "A DLI file": [
    (size) => numbered(size, (n) => `s${n} { portNo = 1; }\n`),
    (bytes) => parseDliConfig(bytes),
  ],
  "A DLI file of unknown names": [
    (size) => numbered(size, (n) => `s${n} { odd${n} = 1; }\n`),
    (bytes) => parseDliConfig(bytes),
  ],
  "An include file": [
    (size) => numbered(size, (n) => `#define A${n} (1 + ${n})\n`),
    (content) => parseCodes([{ file: "f", content }]),
  ],
  "Hexadecimal on one line": [(size) => repeat(Buffer.from(HEX), size), decode],
  "JSON Lines": [(size) => numbered(size, (n) => `{"ms":${n},"from":"a","hex":"${HEX}"}\n`), decode],
  "SIMH's log": [(size) => numbered(size, logEntry), decode],
  "TCP in pcap": [(size) => tcpCapture(size, (n) => n), decode],
  "The same, with segments lost": [(size) => tcpCapture(size, (n) => n + Math.floor(n / 10)), decode],
};

export const timeParser = ([make, parse]: Parser, size: number): number => {
  const input = make(size);
  return median(
    Array.from({ length: 7 }, () => {
      const began = performance.now();
      parse(input, () => {});
      return performance.now() - began;
    }),
  );
};

/** The most megabytes that a parser keeps alive besides its input, measured in a process of its own. */
export const weighParser = (name: string, size: number): number => {
  const worker = join(ROOT, "tools/bench/workers/parser-memory.ts");
  return Number(
    execFileSync(process.execPath, ["--expose-gc", worker, name, `${size}`], { encoding: "utf8" }),
  );
};
