import { TraceError } from "./entry.ts";
import { BlockType } from "./files/blocks.ts";
import { PCAP_KINDS, pcapReader } from "./files/pcap.ts";
import { pcapngReader } from "./files/pcapng.ts";
import { countHeaders } from "./headers.ts";
import { type Reader, viewOf } from "./reader.ts";
import { HexText } from "./text/hex-text.ts";
import { jsonLines } from "./text/json-lines.ts";
import { encodingOf, textReader, withoutColours } from "./text/lines.ts";

/** The kinds of input. `hex` is any text with bytes written in it: a dump, a log or source code. */
export const TRACE_FORMATS = ["raw", "hex", "jsonl", "pcapng", "pcap"] as const;
/** One of `TRACE_FORMATS`. */
export type TraceFormat = (typeof TRACE_FORMATS)[number];

export const SAMPLE_BYTES = 4096;

/** By their first four bytes. */
const FOREIGN_FILES = new Map([
  [0x28b52ffd, "compressed with zstd; unpack it first"],
  [0x04224d18, "compressed with lz4; unpack it first"],
  [0xfd377a58, "compressed with xz; unpack it first"],
  [0x425a6839, "compressed with bzip2; unpack it first"],
  [0x504b0304, "a zip archive or an office document; take the trace out first"],
  [0x736e6f6f, "a snoop capture; convert it with editcap"],
  [0x474d4255, "a Network Monitor capture; convert it with editcap"],
]);

/** The format of an input that begins with `head`. Unless `mustChoose`, it may be too early to tell. */
export const sniff = (head: Uint8Array, mustChoose: boolean): TraceFormat | undefined => {
  const sample = head.subarray(0, SAMPLE_BYTES);
  const [mark, swapped] = [false, true].map((little) =>
    head.length < 4 ? 0 : viewOf(head).getUint32(0, little),
  ) as [number, number];
  if (
    mark === BlockType.section &&
    head.length >= 12 &&
    /^(26,43,60,77|77,60,43,26)$/.test(head.subarray(8, 12).join())
  )
    return "pcapng";
  if (PCAP_KINDS.has(mark) || PCAP_KINDS.has(swapped)) return "pcap";
  const text = withoutColours(new TextDecoder(encodingOf(head)).decode(sample, { stream: true }));
  if (/^\s*\{(?=.*["“'](hex|delivered)["”']\s*:)\s*["“']/m.test(text)) return "jsonl";
  // A synchronous line starts with SYN, and an idle one with DEL; neither is UTF-8.
  const isBinary = /^\ufffd{2}|(?![\s\cZ\x7f-\x9f])\p{Cc}/u.test(text);
  if (isBinary && FOREIGN_FILES.has(mark)) throw new TraceError(`it is ${FOREIGN_FILES.get(mark)}`);
  if (isBinary && countHeaders(sample) > 0) return "raw";
  if (!mustChoose) return undefined;
  // A terminal's log may have a stray control character.
  if (isBinary) return /\b(?:[\da-f]{2} ){7}[\da-f]{2}\b/i.test(text) ? "hex" : "raw";
  // A first record may be longer than the sample.
  return head.length >= SAMPLE_BYTES && /^\s*\{\s*"\w+"\s*:.*$/.test(text) ? "jsonl" : "hex";
};

export const readerFor = (format: TraceFormat, head: Uint8Array, delivered: boolean): Reader => {
  if (format === "raw") return { push: (bytes) => [{ bytes }], end: () => [] };
  if (format === "pcap") return pcapReader();
  if (format === "pcapng") return pcapngReader();
  return textReader(encodingOf(head), format === "hex" ? new HexText() : jsonLines(delivered));
};
