import type { MopMessage, MopSoftware } from "./message.ts";

const NAMES: Record<MopMessage["_tag"], string> = {
  MemoryLoadWithTransfer: "Memory Load with Transfer Address",
  DumpComplete: "Dump Complete",
  MemoryLoad: "Memory Load",
  RequestMemoryDump: "Request Memory Dump",
  EnterMopMode: "Enter MOP Mode",
  RequestProgram: "Request Program",
  RequestMemoryLoad: "Request Memory Load",
  MopModeRunning: "MOP Mode Running",
  MemoryDumpData: "Memory Dump Data",
  ParameterLoadWithTransfer: "Parameter Load with Transfer Address",
  LoopData: "Loop Data",
  LoopedData: "Looped Data",
};

const DEVICES: Record<number, string> = {
  0: "DP11",
  2: "DU11",
  4: "DL11",
  10: "DUP11",
  12: "DMC11",
  18: "DMP11",
  34: "DMV11",
  36: "DPV11",
  40: "DMR11",
};

const describeSoftware = (id: MopSoftware): string =>
  typeof id === "string" ? id : JSON.stringify(id.name.replace(/[^ -~]/g, "?"));

/**
 * A MOP message's name and numbers in one line, with addresses in octal as DEC wrote them. It shows no data and no
 * password, and is safe to print.
 *
 * @example
 * describeMop({ _tag: "RequestMemoryDump", address: 512, count: 4 }); // "Request Memory Dump address=0o1000 count=4"
 */
export const describeMop = (message: MopMessage): string =>
  [
    NAMES[message._tag],
    "device" in message && `device=${DEVICES[message.device] ?? message.device}`,
    "program" in message && `program=${message.program}`,
    "software" in message && message.software && `software=${describeSoftware(message.software)}`,
    "memorySize" in message && `memory=${message.memorySize}`,
    "loadNumber" in message && `load=${message.loadNumber}`,
    "error" in message && message.error !== 0 && `error=${message.error}`,
    "address" in message && message.address !== undefined && `address=0o${message.address.toString(8)}`,
    "count" in message && `count=${message.count}`,
    "data" in message && `bytes=${message.data.length}`,
    "parameters" in message && `parameters=${message.parameters.length}`,
    "transferAddress" in message && `transfer=0o${message.transferAddress.toString(8)}`,
  ]
    .filter(Boolean)
    .join(" ");
