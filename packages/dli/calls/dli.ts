import type { ByteOrder, Codes, DliOptArgs } from "@ddcmp/codec";
import type { LoadedDliConfig, LoadedDliSession } from "@ddcmp/config";
import type { Board } from "@ddcmp/icp";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { DliPointer, MutableOptArgs } from "./arguments.ts";

/** A promise in a blocking session, and a number at once in a non-blocking one. `await` suits both. */
export type DliResult = number | Promise<number>;

/** Called once for each open, read, write, close or reset that finishes later. Calls never nest. */
export type DliHandler<Control> = (pUsrCb: Control, iSessionID: number) => unknown;

/** What `DLI_POLL_GET_SESS_STATUS` fills in. */
export interface DliSessionStatus {
  /** One of `DLI_STATUS_*`. */
  iSessStatus: number;
  iBoardNo: number;
  iPortNo: number;
  /** Reads that wait, and reads that have finished and await `dlPoll`. */
  iQReadSize: number;
  iQReadDone: number;
  iQWriteSize: number;
  iQWriteDone: number;
  /** Packets that have arrived and await a read, and the length of the first. */
  iUnread: number;
  iNextLength: number;
  /** The order of the words in `CONFIG_TYPE` and the reports. */
  byteOrder: ByteOrder;
  /** Why the session has failed, if it has. */
  failure: string | undefined;
}

/** What `DLI_POLL_GET_SYS_CFG` fills in. */
export interface DliSystemConfig {
  /** Infinity if the configuration sets no limit. */
  iMaxBuffers: number;
  iMaxBufSize: number;
  iBufsUsed: number;
  iOpenSessions: number;
  sessions: ReadonlyArray<LoadedDliSession>;
}

/**
 * The twelve calls of the guide's table 2-4. None throws: a failure gives `ERROR` or null, and sets `dlerrno`.
 * The functions need no `this`. `Control` is the type of the program's own control block.
 */
export interface Dli<Control = unknown> {
  /** Why the last failed call failed. As in C, a success leaves it alone. */
  readonly dlerrno: number;
  /** The same in words, with the file, server or argument at fault. */
  readonly dlerrmsg: string;
  /** The `iICPStatus` of the last read handed to the program. */
  readonly iICPStatus: number;
  /** `FW_*`, `DLI_ICP_*` and `DLI_PROT_*`. After `dlInit` they are those of the configuration. */
  readonly codes: Codes;
  /** Loads a DLI file, text or binary. `fUsrIOCH` runs after each session's own handler. */
  dlInit(cfgFile: string, pUsrCb?: Control | null, fUsrIOCH?: ((pUsrCb: Control) => unknown) | null): number;
  /** Gives a session ID. A non-blocking session gives it at once, and is ready when its status says so. */
  dlOpen(cSessionName: string, fUsrIOCH?: DliHandler<Control> | null): DliResult;
  /**
   * Collects a finished request, cancels a waiting one, or fills in `pStat`. It never waits for a request. In a
   * loop, `await` it: after a thousand awaited calls that bring nothing, one gives a promise, so that I/O has a turn.
   */
  dlPoll(
    iSessionID: number,
    iPollType: number,
    ppBuf?: DliPointer<Uint8Array> | null,
    piBufLen?: DliPointer<number> | null,
    pStat?: Partial<DliSessionStatus> | Partial<DliSystemConfig> | null,
    ppOptArgs?: DliPointer<MutableOptArgs> | null,
  ): number;
  /** The name and meaning of a `dlerrno` value. */
  dlpErrString(dlErrNo: number): string;
  /** A buffer of zeros, or null. */
  dlBufAlloc(iBufLen: number): Uint8Array | null;
  /** Gives the buffer, or null. */
  dlBufFree(pBuf: Uint8Array | null): Uint8Array | null;
  /** Reads the next packet and gives its length. If `ppBuf` points at null, a buffer is allocated. */
  dlRead(
    iSessionID: number,
    ppBuf: DliPointer<Uint8Array>,
    iBufLen: number,
    pOptArgs: MutableOptArgs,
  ): DliResult;
  /** Hands a packet to the board and gives `iBufLen`. A message waits until its link has room. The answer needs a read. */
  dlWrite(
    iSessionID: number,
    pBuf: Uint8Array | null,
    iBufLen: number,
    iWritePriority: number,
    pOptArgs: Partial<DliOptArgs>,
  ): DliResult;
  /** Sets each status to 1 if a read would not wait, or else to 0, and gives how many are 1. It lets I/O have a turn. */
  dlSyncSelect(iNbrSessID: number, sessIDArray: ArrayLike<number>, readStatArray: number[]): Promise<number>;
  /** Stops and frees the session's link. A normal close refuses while requests wait; a forced one cancels them. */
  dlClose(iSessionID: number, iCloseMode: number): DliResult;
  /** Closes every session by force, and lets go of lines and servers. `dlInit` may follow. */
  dlTerm(): Promise<number>;
  /** Resets the session's board: its links stop, and their options return to the defaults. */
  dlControl(cSessionName: string, iCommand: number, fUsrIOCH?: DliHandler<Control> | null): DliResult;
}

/** How to reach each session's board. What it opens lasts until `dlTerm` closes the scope. @internal */
export type DliBoards = (
  config: LoadedDliConfig,
) => (session: LoadedDliSession) => Effect.Effect<Board, { readonly message: string }, Scope.Scope>;

/** What a set of `dl*` calls is made with. */
export interface DliOptions {
  /** Paths of a site's C include files, besides those that the configuration names. */
  readonly codes?: ReadonlyArray<string>;
  /** Hears the configuration's warnings, and of messages unread or unacknowledged at a close. By default they go to stderr. */
  readonly onNotice?: (notice: string) => void;
}
