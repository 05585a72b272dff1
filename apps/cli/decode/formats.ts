import { BlockType } from "../capture/pcapng.ts";
import { hexLines } from "./hex.ts";
import { jsonLines } from "./json-lines.ts";
import { PCAP_UNITS, pcapngReader, pcapReader } from "./pcap.ts";
import type { Reader } from "./reader.ts";
import { textReader } from "./text-reader.ts";

export const FORMATS = ["raw", "hex", "jsonl", "pcapng", "pcap"] as const;
export type Format = (typeof FORMATS)[number];

/** One control frame. Any frame has a control character within so many bytes, and a capture has its mark. */
export const SNIFF_BYTES = 8;
const SAMPLE_BYTES = 4096;

const encodingOf = (head: Uint8Array): string => {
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

const sniff = (head: Uint8Array): Format => {
  const mark = Buffer.alloc(4);
  mark.set(head.subarray(0, 4));
  if (mark.readUInt32BE() === BlockType.section) return "pcapng";
  if (mark.readUInt32BE() in PCAP_UNITS || mark.readUInt32LE() in PCAP_UNITS) return "pcap";
  const text = new TextDecoder(encodingOf(head)).decode(head.subarray(0, SAMPLE_BYTES), { stream: true });
  // A synchronous line starts with SYN, and an idle one with DEL; neither is UTF-8.
  if (/^\ufffd{2}|(?![\s\cZ\x7f-\x9f])\p{Cc}/u.test(text)) return "raw";
  const start = text.replace(/^\s*(#|\/\/).*/gm, "");
  return /^\s*\{\s*["“']\w+["”']\s*:/.test(start) || /^\s*\{\s*"\w*"?$/.test(start) ? "jsonl" : "hex";
};

/** The reader for an input that begins with `head`. */
export const readerFor = (head: Uint8Array, format: Format | undefined, delivered: boolean): Reader => {
  const chosen = format ?? sniff(head);
  if (chosen === "raw") return { push: (bytes) => [{ bytes }], end: () => [] };
  if (chosen === "pcap" || chosen === "pcapng") return chosen === "pcap" ? pcapReader() : pcapngReader();
  return textReader(encodingOf(head), chosen === "hex" ? hexLines() : jsonLines(delivered));
};
