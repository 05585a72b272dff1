import { toHex } from "@ddcmp/codec/plain";
import { unescaped } from "./literals.ts";

const GRID = /^([\da-f]{6,8}| {6,8}?)((?: [0-3][0-7]{2}| {2}\\[0abtnvfr]| {3}[ -~]){1,32})$/;

/** Rewrites the rows of `od -c` in hexadecimal. Until an escape shows them for what they are, they could be numbers. */
export class OdCharacters {
  private isSeen = false;

  rewrite(line: string): string {
    const [, offset, cells] = GRID.exec(line) ?? [];
    if (offset === undefined || cells === undefined) return line;
    this.isSeen ||= / {2}\\\w/.test(cells);
    if (!this.isSeen) return line;
    // Without an offset, it repeats the row above.
    if (offset.trim() === "") return "";
    const bytes = (cells.match(/.{4}/g) ?? []).map((cell) =>
      unescaped(/\d{3}/.test(cell) ? `\\${cell.trim()}` : cell.trim() || " "),
    );
    return `${offset} ${bytes.map(toHex).join(" ")}`;
  }
}
