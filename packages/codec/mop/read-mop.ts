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

/** Takes a message's fields in order. After the first fault it gives zeros, and keeps that fault. */
class Fields {
  fault: string | undefined;
  private rest: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.rest = bytes;
  }

  get left(): number {
    return this.fault === undefined ? this.rest.length : 0;
  }

  refuse(fault: string): void {
    this.fault ??= fault;
  }

  bytes(name: string, size: number, most = size): Uint8Array {
    if (size > most) this.refuse(`its ${name} has ${size} bytes, and the most is ${most}`);
    if (size > this.left) this.refuse(`it is too short for its ${name}`);
    const taken = this.rest.subarray(0, size);
    this.rest = this.rest.subarray(size);
    return taken;
  }

  number(name: string, size = 1): number {
    return this.bytes(name, size).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  data(bytesAfter = 0): Uint8Array {
    return this.bytes("data", Math.max(0, this.left - bytesAfter));
  }

  text(name: string, size: number): string {
    return String.fromCharCode(...this.bytes(name, size, LONGEST_NAME));
  }
}

const nameOf = <Name extends string>(
  codes: Record<Name, number>,
  code: number | undefined,
): Name | undefined => (Object.keys(codes) as Name[]).find((name) => codes[name] === code);

const software = (fields: Fields): MopSoftware => {
  const first = fields.number("software id");
  return nameOf(SOFTWARE_CODES, first) ?? { name: fields.text("software id", first) };
};

const entries = (fields: Fields): { entries?: MopEntry[] } => {
  const list: MopEntry[] = [];
  while (fields.left > 0)
    list.push({ type: fields.number("entry", 2), value: fields.bytes("entry", fields.number("entry")) });
  return list.length > 0 ? { entries: list } : {};
};

const parameters = (fields: Fields): MopEntry[] => {
  const list: MopEntry[] = [];
  for (let type = fields.number("parameters"); type !== 0; type = fields.number("parameters")) {
    const name = `parameter ${type}`;
    list.push({ type, value: fields.bytes(name, fields.number(name), LONGEST_PARAMETER.get(type)) });
  }
  return list;
};

const enterMopMode = (fields: Fields): MopMessage => {
  const password = fields.bytes("password", fields.left > 4 ? 8 : 4);
  if (fields.left === 0) return { _tag: "EnterMopMode", password };
  const [processor, control] = [fields.number("processor"), fields.number("control byte")];
  const boot = {
    processor,
    loadFromSender: (control & BootControl.loadFromSender) !== 0,
    ...(control & BootControl.hasDevice
      ? { device: fields.text("device id", fields.number("device id")) }
      : {}),
    software: software(fields),
  };
  return { _tag: "EnterMopMode", password, boot };
};

const requestProgram = (fields: Fields): MopMessage => {
  const [device, format] = [fields.number("device"), fields.number("format")];
  const type = fields.left > 0 ? fields.number("program type") : 0;
  if (type >= PROGRAMS.length) fields.refuse(`its program type is ${type}`);
  return {
    _tag: "RequestProgram",
    device,
    format,
    program: PROGRAMS[type] ?? "secondary",
    ...(fields.left > 0 && { software: software(fields) }),
    ...(fields.left > 0 && { processor: fields.number("processor") }),
    ...entries(fields),
  };
};

const readFields = (_tag: MopMessage["_tag"], fields: Fields): MopMessage => {
  const loadNumber = (): number => fields.number("load number");
  const address = (): number => fields.number("address", 4);
  const transfer = (): number => fields.number("transfer address", 4);
  switch (_tag) {
    case "MemoryLoadWithTransfer":
      return {
        _tag,
        loadNumber: loadNumber(),
        ...(fields.left > 4 && { address: address() }),
        data: fields.data(4),
        transferAddress: transfer(),
      };
    case "DumpComplete":
      return { _tag };
    case "MemoryLoad":
      return { _tag, loadNumber: loadNumber(), address: address(), data: fields.data() };
    case "RequestMemoryDump":
      return { _tag, address: address(), count: fields.number("count", 2) };
    case "EnterMopMode":
      return enterMopMode(fields);
    case "RequestProgram":
      return requestProgram(fields);
    case "RequestMemoryLoad":
      return { _tag, loadNumber: loadNumber(), error: fields.left > 0 ? fields.number("error") : 0 };
    case "MopModeRunning":
      return {
        _tag,
        device: fields.number("device"),
        format: fields.number("format"),
        memorySize: fields.number("memory size", 4),
        bits: fields.number("bits"),
        ...entries(fields),
      };
    case "MemoryDumpData":
      return { _tag, address: address(), data: fields.data() };
    case "ParameterLoadWithTransfer":
      return { _tag, loadNumber: loadNumber(), parameters: parameters(fields), transferAddress: transfer() };
    default:
      return { _tag, data: fields.data() };
  }
};

/**
 * The message that the bytes hold, or else a sentence that says why they hold none.
 *
 * @internal
 */
export const readMop = (bytes: Uint8Array): MopMessage | string => {
  const tag = nameOf(MopCode, bytes[0]);
  if (tag === undefined)
    return bytes.length === 0
      ? "A MOP message cannot be empty"
      : `${bytes[0]} is not the code of a MOP message`;
  const fields = new Fields(bytes.subarray(1));
  const message = readFields(tag, fields);
  if (fields.left > 0) fields.refuse(`it has ${fields.left} more bytes than its fields take`);
  return fields.fault === undefined ? message : `Bad MOP message of code ${bytes[0]}: ${fields.fault}`;
};
