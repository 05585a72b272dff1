import { type Codes, type DliOptArgs, icpPacket } from "@ddcmp/codec";
import { type Failure, invalidArgument } from "./constants.ts";

/** A C pointer through which a call hands something back, such as `char **ppBuf`. */
export interface DliPointer<Value> {
  value: Value | null;
}

/** Makes a pointer: `dliPointer(buffer)` is C's `&buffer`, and `dliPointer()` points at NULL. */
export const dliPointer = <Value = Uint8Array>(value: Value | null = null): DliPointer<Value> => ({ value });

/** `DLI_OPT_ARGS` as a variable, which a read fills in. */
export type MutableOptArgs = { -readonly [Field in keyof DliOptArgs]: DliOptArgs[Field] };

/**
 * Makes a `DLI_OPT_ARGS`. Fields that are left out are zero, as after `memset`.
 *
 * @example
 * const args = dliOptArgs({ usICPCommand: dli.codes.DLI_ICP_CMD_ATTACH, usProtLinkID: 3 });
 */
export const dliOptArgs = (fields: Partial<DliOptArgs> = {}): MutableOptArgs => {
  const { data: _none, usICPParms, usProtXParms, ...headers } = icpPacket(fields);
  const { usFWPacketType = 0, usFWCommand = 0, usFWStatus = 0 } = fields;
  const words = { usICPParms: [...usICPParms], usProtXParms: [...usProtXParms] };
  return { usFWPacketType, usFWCommand, usFWStatus, ...headers, ...words };
};

const FIELDS = new Set(Object.keys(dliOptArgs()));

const isWord = (value: unknown): boolean =>
  Number.isInteger(value) && (value as number) >= -0x8000 && (value as number) <= 0xffff;

/** C's compiler would catch a misspelt field, or a constant that does not exist. */
export const checkOptArgs = (args: Partial<DliOptArgs>, codes: Codes): Failure | undefined => {
  for (const [field, value] of Object.entries(args)) {
    if (!FIELDS.has(field)) return invalidArgument("A field's name", "one of DLI_OPT_ARGS", field);
    if (!(Array.isArray(value) ? value.every(isWord) : isWord(value)))
      return invalidArgument(field, "a 16-bit number", value);
  }
  const { usFWPacketType: type = 0, usFWCommand: command = 0 } = args;
  if (type !== 0 && type !== codes.FW_DATA) return invalidArgument("usFWPacketType", "FW_DATA", type);
  return command === 0 || command === codes.FW_ICP_WRITE || command === codes.FW_ICP_WRITE_EXP
    ? undefined
    : invalidArgument("usFWCommand", "FW_ICP_WRITE or FW_ICP_WRITE_EXP", command);
};

export const checkLength = (length: number, buffer: Uint8Array | null, most: number): Failure | undefined => {
  if (buffer !== null && !(buffer instanceof Uint8Array))
    return invalidArgument("A buffer", "a Uint8Array or null", typeof buffer);
  const limit = Math.min(most, buffer?.length ?? most);
  return Number.isInteger(length) && length >= 0 && length <= limit
    ? undefined
    : invalidArgument("iBufLen", `from 0 to ${limit}`, length);
};
