import { concatBytes, equalBytes, toHex } from "@ddcmp/codec/plain";
import { afterFill, beginsLikeFrame, countHeaders, isHeaderAt } from "../headers.ts";
import { BASE64, NOTATIONS, type Notation, REMARK, USUAL } from "./notations.ts";
import { ASIDE, bytesOf, type Row } from "./rows.ts";

/** In fewer bytes than this, a header with a good CRC is no accident. */
export const FEW_BYTES = 4096;

/** The rows of one shape, and what each notation makes of them. */
export class Shape {
  readonly key: string;
  readonly rows: Row[] = [];
  private readonly joined = new Map<Notation, Uint8Array>();

  constructor(key: string) {
    this.key = key;
  }

  bytes(notation: Notation): Uint8Array {
    const bytes =
      this.joined.get(notation) ?? concatBytes(this.rows.flatMap((row) => bytesOf(row, notation) ?? []));
    this.joined.set(notation, bytes);
    return bytes;
  }

  headers(notation: Notation): number {
    const bytes = this.bytes(notation);
    const count = countHeaders(bytes);
    return count === 1 && bytes.length > FEW_BYTES && !this.has(notation, (row) => isHeaderAt(afterFill(row)))
      ? 0
      : count;
  }

  has(notation: Notation, test: (bytes: Uint8Array) => boolean): boolean {
    return this.rows.some((row) => {
      const bytes = bytesOf(row, notation);
      return bytes !== undefined && test(bytes);
    });
  }

  /** The notation in which these rows alone show good headers, if any. */
  get proven(): Notation | undefined {
    if (this.key === "base64") return BASE64;
    if (this.key === ASIDE) return REMARK;
    if (this.headers(USUAL) > 0) return USUAL;
    const counts = NOTATIONS.map((notation) => this.headers(notation));
    return Math.max(...counts) > 0 ? NOTATIONS[counts.indexOf(Math.max(...counts))] : undefined;
  }

  /** Whether most rows are copied from other rows' bytes, as when a log shows a message and then its frame. */
  onlyRepeats(hex: string): boolean {
    const own = this.rows
      .slice(0, 20)
      .flatMap((row) => bytesOf(row, USUAL) ?? [])
      .map(toHex);
    const copies = own.filter((digits) => digits.length >= 6 && hex.includes(digits));
    return copies.length > 0 && 2 * copies.length >= own.length;
  }

  /** A reading may not win by dropping a header, or rows that begin like one: that would hide damage. */
  allows(notation: Notation, instead: Notation, offsetsCount: boolean): boolean {
    // A column of text, or offsets that add up, prove how many bytes a row has.
    const isSized = this.rows.some((row) => row.run?.hasText || (offsetsCount && row.offset));
    if (
      isSized &&
      notation !== REMARK &&
      instead !== REMARK &&
      this.bytes(notation).length !== this.bytes(instead).length
    )
      return false;
    if (notation !== REMARK && this.bytes(notation).length === 0) return false;
    if (this.key === ASIDE && this.headers(notation) > 0) return false;
    if (equalBytes(this.bytes(notation), this.bytes(instead))) return false;
    if (this.headers(notation) < this.headers(instead)) return false;
    return (
      this.headers(notation) > 0 || !this.has(instead, beginsLikeFrame) || this.has(notation, beginsLikeFrame)
    );
  }
}
