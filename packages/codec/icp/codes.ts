const DOCUMENTED = {
  FW_CONTROL: 1,
  FW_DATA: 2,
  FW_ICP_WRITE: 1,
  FW_ICP_WRITE_EXP: 2,
  FW_ICP_READ: 3,
  DLI_ICP_CMD_WRITE: 2053,
  DLI_PROT_SEND_NORM_DATA: 5000,
  DLI_ICP_ERR_NO_ERR: 0,
  DLI_ICP_ERR_NO_CLIENT: -103,
  DLI_ICP_ERR_MASTER_IN_USE: -104,
  DLI_ICP_ERR_BAD_CMD: -105,
  DLI_ICP_ERR_BAD_BCC: -106,
  DLI_ICP_ERR_NO_TERM_CHAR: -107,
  DLI_ICP_ERR_QFULL: -108,
  DLI_ICP_ERR_LINK_ACTIVE: -117,
  DLI_ICP_ERR_BAD_PARMS: -122,
  DLI_ICP_ERR_RETRY_EXCEEDED: -127,
  DLI_ICP_ERR_INBUF_OVERFLOW: -145,
  DLI_ICP_ERR_OUTBUF_OVERFLOW: -146,
};

/** No manual that we know prints these numbers. */
const OURS = {
  DLI_ICP_CMD_ATTACH: 2048,
  DLI_ICP_CMD_DETACH: 2049,
  DLI_ICP_CMD_BIND: 2050,
  DLI_ICP_CMD_UNBIND: 2051,
  DLI_ICP_CMD_READ: 2052,
  DLI_ICP_CMD_WRITE_EXP: 2054,
  DLI_PROT_RECV_DATA: 5101,
  DLI_PROT_CFG_LINK: 5102,
  DLI_PROT_CLR_STATISTICS: 5103,
  DLI_PROT_SEND_BIND: 5104,
  DLI_PROT_SEND_UNBIND: 5105,
  DLI_PROT_GET_BUF_REPORT: 5106,
  DLI_PROT_GET_STATISTICS_REPORT: 5107,
  DLI_PROT_GET_STATUS_REPORT: 5108,
};

/** The C name of a code. */
export type CodeName = keyof typeof DOCUMENTED | keyof typeof OURS;

/** The number of each code. A site can replace them with those of its own include files. */
export type Codes = Readonly<Record<CodeName, number>>;

/** The documented numbers, and ours for the rest. */
export const defaultCodes: Codes = Object.freeze({ ...DOCUMENTED, ...OURS });

/** Every code's name. */
export const codeNames: ReadonlyArray<CodeName> = Object.keys(defaultCodes) as CodeName[];

/** Whether a code's default number is Simpact's or our own choice. */
export const codeOrigin = (name: CodeName): "documented" | "ours" => (name in OURS ? "ours" : "documented");

/** A header field that holds a code. @internal */
export type CodeField = "usFWPacketType" | "usFWCommand" | "usICPCommand" | "usProtCommand" | "iICPStatus";

const startingWith = (prefix: string): CodeName[] => codeNames.filter((name) => name.startsWith(prefix));

/** The codes that each field can hold. Two of one group must not share a number. @internal */
export const codeGroups: Readonly<Record<CodeField, ReadonlyArray<CodeName>>> = {
  usFWPacketType: ["FW_CONTROL", "FW_DATA"],
  usFWCommand: startingWith("FW_ICP_"),
  usICPCommand: startingWith("DLI_ICP_CMD_"),
  usProtCommand: [...startingWith("DLI_PROT_"), "DLI_ICP_CMD_ATTACH", "DLI_ICP_CMD_DETACH"],
  iICPStatus: startingWith("DLI_ICP_ERR_"),
};

/** The name of the code that a field holds, if it holds one. @internal */
export const nameOfCode = (codes: Codes, field: CodeField, value: number): CodeName | undefined =>
  codeGroups[field].find((name) => codes[name] === value);

const rangeOf = (name: CodeName): readonly [number, number] => {
  if (name === "DLI_ICP_ERR_NO_ERR") return [0, 0];
  return name.startsWith("DLI_ICP_ERR_") ? [-0x8000, -1] : [0, 0xffff];
};

/** What makes a table unusable, in words: numbers that do not fit their fields, and clashes. @internal */
export const codeProblems = (codes: Codes): ReadonlyArray<string> => {
  const problems = new Set<string>();
  for (const [field, names] of Object.entries(codeGroups)) {
    for (const name of names) {
      const value = codes[name];
      const [least, most] = rangeOf(name);
      const first = nameOfCode(codes, field as CodeField, value);
      if (!Number.isInteger(value) || value < least || value > most) {
        problems.add(`${name} must be ${least === most ? least : `from ${least} to ${most}`}, not ${value}`);
      } else if (first !== name) problems.add(`${first} and ${name} are both ${value}`);
    }
  }
  return [...problems];
};

const MEANINGS: Partial<Record<CodeName, string>> = {
  DLI_ICP_ERR_NO_ERR: "success",
  DLI_ICP_ERR_MASTER_IN_USE: "another session holds the link",
  DLI_ICP_ERR_BAD_CMD: "the command is unknown, or the link is not started",
  DLI_ICP_ERR_LINK_ACTIVE: "the link is already started",
  DLI_ICP_ERR_BAD_PARMS: "an option, link, session or length is not valid",
  DLI_ICP_ERR_RETRY_EXCEEDED: "the link halted before the message was acknowledged",
  DLI_ICP_ERR_INBUF_OVERFLOW: "the board has no buffer for the write",
  DLI_ICP_ERR_OUTBUF_OVERFLOW: "the data is too large for the client's buffers",
};

/** An `iICPStatus` in words, such as "the link is already started (DLI_ICP_ERR_LINK_ACTIVE, -117)". */
export const describeIcpStatus = (codes: Codes, status: number): string => {
  const name = nameOfCode(codes, "iICPStatus", status);
  return name === undefined
    ? `ICP status ${status}`
    : `${MEANINGS[name] ?? "ICP error"} (${name}, ${status})`;
};
