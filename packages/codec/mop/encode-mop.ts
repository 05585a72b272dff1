import { concatBytes } from "../bytes.ts";
import { MAX_MESSAGE_SIZE } from "../frames/frame.ts";
import {
  BootControl,
  LONGEST_NAME,
  LONGEST_PARAMETER,
  MopCode,
  type MopEntry,
  type MopMessage,
  type MopSoftware,
  PROGRAMS,
  SOFTWARE_CODES,
} from "./message.ts";

const check = (name: string, value: number, least: number, most: number): void => {
  if (!Number.isInteger(value) || value < least || value > most)
    throw new RangeError(`A MOP ${name} is a whole number from ${least} to ${most}, not ${value}`);
};

const number = (name: string, value: number, size = 1, least = 0): Uint8Array => {
  check(name, value, least, 256 ** size - 1);
  return Uint8Array.from({ length: size }, (_, at) => value >>> (8 * at));
};

const counted = (name: string, value: Uint8Array, most = 255, least = 0): Uint8Array[] => {
  check(`${name}'s length`, value.length, least, most);
  return [Uint8Array.of(value.length), value];
};

const text = (name: string, value: string, least: number): Uint8Array[] => {
  const characters = [...value].map((character) => number(`${name}'s character`, character.charCodeAt(0)));
  return counted(name, concatBytes(characters), LONGEST_NAME, least);
};

const software = (id: MopSoftware): Uint8Array[] =>
  typeof id === "string" ? [number("software id", SOFTWARE_CODES[id])] : text("software id", id.name, 1);

const entries = (list: ReadonlyArray<MopEntry> = []): Uint8Array[] =>
  list.flatMap(({ type, value }) => [number("entry type", type, 2), ...counted("entry", value)]);

const fieldsOf = (message: MopMessage): Uint8Array[] => {
  switch (message._tag) {
    case "MemoryLoadWithTransfer": {
      const { loadNumber, address, data, transferAddress } = message;
      if (address === undefined && data.length > 0) throw new RangeError("MOP data needs an address");
      return [
        number("load number", loadNumber),
        ...(address === undefined ? [] : [number("address", address, 4), data]),
        number("transfer address", transferAddress, 4),
      ];
    }
    case "DumpComplete":
      return [];
    case "MemoryLoad":
      return [number("load number", message.loadNumber), number("address", message.address, 4), message.data];
    case "RequestMemoryDump":
      return [number("address", message.address, 4), number("count", message.count, 2)];
    case "EnterMopMode": {
      const { password, boot } = message;
      if (password.length !== 8 && (password.length !== 4 || boot !== undefined))
        throw new RangeError(`A MOP password has ${boot ? "8" : "4 or 8"} bytes, not ${password.length}`);
      if (boot === undefined) return [password];
      const device = boot.device === undefined ? [] : text("device id", boot.device, 0);
      const control =
        (boot.loadFromSender ? BootControl.loadFromSender : 0) |
        (device.length > 0 ? BootControl.hasDevice : 0);
      return [
        password,
        number("processor", boot.processor),
        Uint8Array.of(control),
        ...device,
        ...software(boot.software),
      ];
    }
    case "RequestProgram": {
      // A field that is present needs those before it.
      const processor = message.processor ?? (message.entries?.length ? 0 : undefined);
      const id = message.software ?? (processor === undefined ? undefined : "none");
      return [
        number("device", message.device),
        number("format", message.format),
        number("program type", PROGRAMS.indexOf(message.program)),
        ...(id === undefined ? [] : software(id)),
        ...(processor === undefined ? [] : [number("processor", processor)]),
        ...entries(message.entries),
      ];
    }
    case "RequestMemoryLoad":
      return [number("load number", message.loadNumber), number("error", message.error)];
    case "MopModeRunning":
      return [
        number("device", message.device),
        number("format", message.format),
        number("memory size", message.memorySize, 4),
        number("bits field", message.bits),
        ...entries(message.entries),
      ];
    case "MemoryDumpData":
      return [number("address", message.address, 4), message.data];
    case "ParameterLoadWithTransfer":
      return [
        number("load number", message.loadNumber),
        ...message.parameters.flatMap(({ type, value }) => [
          number("parameter type", type, 1, 1),
          ...counted("parameter", value, LONGEST_PARAMETER.get(type)),
        ]),
        Uint8Array.of(0),
        number("transfer address", message.transferAddress, 4),
      ];
    default:
      return [message.data];
  }
};

/**
 * The data of the maintenance frame that carries a MOP message. A field that does not fit throws a `RangeError`.
 *
 * @example
 * encodeMop({ _tag: "RequestMemoryDump", address: 512, count: 4 }); // 04 00 02 00 00 04 00
 */
export const encodeMop = (message: MopMessage): Uint8Array => {
  const bytes = concatBytes([Uint8Array.of(MopCode[message._tag]), ...fieldsOf(message)]);
  check("message's length", bytes.length, 1, MAX_MESSAGE_SIZE);
  return bytes;
};
