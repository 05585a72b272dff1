import { swapped } from "./hex-digits.ts";

const ROW = /^((?:(?: [ \dA-F]{8}){4}){1,2}) .{8,32} (0[\dA-F]{4}0)\s*$/;

/** A row of VMS's DUMP runs from right to left, and ends with its offset. This turns it round. */
export const rewriteVmsDump = (line: string): string => {
  const row = ROW.exec(line);
  if (row === null) return line;
  return `${row[2]}${swapped(`${row[1]}`.replaceAll(" ", "")).replace(/../g, " $&")}`;
};
