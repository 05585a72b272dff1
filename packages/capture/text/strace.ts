import { concatBytes } from "@ddcmp/codec/plain";
import { afterFill, isStartByte } from "../headers.ts";
import { NO_BYTES } from "../reader.ts";
import { hexBytes } from "./hex-digits.ts";
import { quotedIn, unescaped } from "./literals.ts";

const CALL = /^\s*(?:\[pid +(\d+)\]|(\d+))?\s*(?:([a-z_]\w*)\((\d*)|<\.\.\. (\w+) resumed>)/;
const RESULT = /\) += (-?\d+|\?)[^"]*$|<unfinished \.\.\.>$/;
const TRANSFER = /^(?:(write|writev|send|sendto|sendmsg)|read|readv|recv|recvfrom|recvmsg)$/;
/** What `-e read=` and `-e write=` add after a call. */
const DUMP_ROW = /^ \| [\da-f]{5} {2}((?:[\da-f]{2} {1,2}){1,16}).*\|$/;
const MOST_KEPT = 4096;

export interface Transfer {
  readonly bytes: Uint8Array;
  readonly source?: string;
  /** How many more bytes the call moved than strace showed. */
  readonly missing?: number;
}

const NOTHING: Transfer = { bytes: NO_BYTES };

/** Reads strace's lines. Of all that a program reads and writes, it keeps the descriptors that carry frames. */
export class Strace {
  private readonly unfinished = new Map<string, string>();
  private readonly lines = new Set<string>();
  private last: { source: string | undefined; shown: number } | undefined;

  /** `undefined` if the line is not strace's. */
  read(line: string): Transfer | undefined {
    const dumped = this.last && DUMP_ROW.exec(line)?.[1];
    if (this.last && dumped) {
      const { source, shown } = this.last;
      const bytes = hexBytes(dumped.replaceAll(" ", ""));
      this.last.shown = Math.max(0, shown - bytes.length);
      return source === undefined ? NOTHING : { source, bytes: bytes.subarray(shown) };
    }
    const call = CALL.exec(line);
    const result = call && RESULT.exec(line.slice(-200));
    if (!call || !result) return undefined;
    this.last = { source: undefined, shown: 0 };
    const [pid, name] = [call[1] ?? call[2] ?? "", call[3] ?? call[5] ?? ""];
    if (result[1] === undefined) {
      if (this.unfinished.size < MOST_KEPT) this.unfinished.set(pid, line);
      return NOTHING;
    }
    const begun = call[5] ? (this.unfinished.get(pid) ?? "") : "";
    this.unfinished.delete(pid);
    const descriptor = call[4] ?? CALL.exec(begun)?.[4] ?? "";
    if (name === "close") this.lines.delete(descriptor);
    const [transfer, count] = [TRANSFER.exec(name), Number(result[1])];
    if (!transfer || !(count > 0) || line.includes("MSG_PEEK")) return NOTHING;
    return this.transfer(begun + line, descriptor, transfer[1] ? "sent" : "received", count);
  }

  private transfer(text: string, descriptor: string, direction: string, count: number): Transfer {
    const all = quotedIn(text);
    const vectors = all.filter(({ start }) => text.endsWith("iov_base=", start));
    const strings = vectors.length > 0 ? vectors : all.slice(0, 1);
    const cutAt = strings.findIndex(({ end }) => text.startsWith("...", end));
    const shown = strings.slice(0, cutAt === -1 ? undefined : cutAt + 1);
    const bytes = concatBytes(shown.map(({ inside }) => unescaped(inside))).subarray(0, count);
    if (isStartByte(afterFill(bytes)[0]) && this.lines.size < MOST_KEPT) this.lines.add(descriptor);
    // A Telnet connection opens with commands, and they show what it is.
    if (!this.lines.has(descriptor) && bytes[0] !== 0xff) return NOTHING;
    const source = `fd ${descriptor} ${direction}`;
    this.last = { source, shown: bytes.length };
    return { bytes, source, missing: count - bytes.length };
  }
}
