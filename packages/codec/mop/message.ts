/** The first byte of each kind of message. */
export const MopCode = {
  MemoryLoadWithTransfer: 0,
  DumpComplete: 1,
  MemoryLoad: 2,
  RequestMemoryDump: 4,
  EnterMopMode: 6,
  RequestProgram: 8,
  RequestMemoryLoad: 10,
  MopModeRunning: 12,
  MemoryDumpData: 14,
  ParameterLoadWithTransfer: 20,
  LoopData: 24,
  LoopedData: 26,
} as const;

/** By their number in Request Program. */
export const PROGRAMS = ["secondary", "tertiary", "system"] as const;
/** The software ids that are a single byte. */
export const SOFTWARE_CODES = { none: 0, standard: 0xff, maintenance: 0xfe } as const;
export const LONGEST_NAME = 16;
/** The most bytes in the value of each known type of parameter. */
export const LONGEST_PARAMETER: ReadonlyMap<number, number> = new Map([
  [1, 16],
  [2, 6],
  [3, 16],
  [4, 6],
  [5, 10],
]);
export const BootControl = { loadFromSender: 1, hasDevice: 2 } as const;

/** Which software is meant. A `name` is text from the line, of 1 to 16 bytes: never use it as a path. */
export type MopSoftware = keyof typeof SOFTWARE_CODES | { readonly name: string };

/**
 * A typed value. As an information entry, type 401 is the target's buffer size. As a parameter, types 1 to 5 are the
 * target's name and address, the host's name and address, and the host's time.
 */
export interface MopEntry {
  readonly type: number;
  readonly value: Uint8Array;
}

/** A message of DEC's Maintenance Operation Protocol. One fills the data of one maintenance frame. */
export type MopMessage =
  | {
      readonly _tag: "MemoryLoadWithTransfer";
      readonly loadNumber: number;
      /** Absent in the six-byte form, which has no data. */
      readonly address?: number;
      readonly data: Uint8Array;
      readonly transferAddress: number;
    }
  | { readonly _tag: "DumpComplete" }
  | {
      readonly _tag: "MemoryLoad";
      readonly loadNumber: number;
      readonly address: number;
      readonly data: Uint8Array;
    }
  | { readonly _tag: "RequestMemoryDump"; readonly address: number; readonly count: number }
  | {
      readonly _tag: "EnterMopMode";
      /** Four bytes; or eight, in the later form that old targets do not take. */
      readonly password: Uint8Array;
      /** What follows an eight-byte password. */
      readonly boot?: {
        readonly processor: number;
        readonly loadFromSender: boolean;
        readonly device?: string;
        readonly software: MopSoftware;
      };
    }
  | {
      readonly _tag: "RequestProgram";
      readonly device: number;
      readonly format: number;
      /** A message that ends before this field asks for the secondary loader. */
      readonly program: (typeof PROGRAMS)[number];
      readonly software?: MopSoftware;
      readonly processor?: number;
      readonly entries?: ReadonlyArray<MopEntry>;
    }
  | {
      readonly _tag: "RequestMemoryLoad";
      readonly loadNumber: number;
      /** Not 0 if the previous data could not be stored. A message that ends before this field gives 0. */
      readonly error: number;
    }
  | {
      readonly _tag: "MopModeRunning";
      readonly device: number;
      readonly format: number;
      readonly memorySize: number;
      readonly bits: number;
      readonly entries?: ReadonlyArray<MopEntry>;
    }
  | { readonly _tag: "MemoryDumpData"; readonly address: number; readonly data: Uint8Array }
  | {
      readonly _tag: "ParameterLoadWithTransfer";
      readonly loadNumber: number;
      readonly parameters: ReadonlyArray<MopEntry>;
      readonly transferAddress: number;
    }
  | {
      readonly _tag: "LoopData" | "LoopedData";
      /** All that follows the code. Versions after 2.1 call its first two bytes the receipt. */
      readonly data: Uint8Array;
    };
