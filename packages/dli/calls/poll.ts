import type { DliPointer, MutableOptArgs } from "./arguments.ts";
import { CANCELLED, dliConstants, Failure, invalidArgument } from "./constants.ts";
import type { DliSessionStatus } from "./dli.ts";
import type { RawSession } from "./raw-session.ts";
import type { Request } from "./request-queue.ts";

const { DLI_POLL_READ_COMPLETE, DLI_POLL_WRITE_COMPLETE, DLI_POLL_READ_CANCEL, DLI_POLL_WRITE_CANCEL } =
  dliConstants;

export interface PollPointers {
  readonly ppBuf?: DliPointer<Uint8Array> | null;
  readonly piBufLen?: DliPointer<number> | null;
  readonly ppOptArgs?: DliPointer<MutableOptArgs> | null;
}

export const sessionStatus = (session: RawSession): DliSessionStatus => ({
  iSessStatus: session.state,
  iBoardNo: session.config.boardNo,
  iPortNo: session.config.portNo,
  iQReadSize: session.reads.waiting.length,
  iQReadDone: session.reads.done.length,
  iQWriteSize: session.writes.waiting.length,
  iQWriteDone: session.writes.done.length,
  iUnread: session.unread.length,
  iNextLength: session.unread.first?.data.length ?? 0,
  byteOrder: session.byteOrder,
  failure: session.failure?.message,
});

const handBack = (request: Request, { ppBuf, piBufLen, ppOptArgs }: PollPointers): Request => {
  if (ppBuf) ppBuf.value = request.buffer;
  if (piBufLen) piBufLen.value = typeof request.outcome === "number" ? request.outcome : 0;
  if (ppOptArgs) ppOptArgs.value = request.args;
  return request;
};

/** The four poll types that hand a request back. Only one that still waits can be cancelled, so no message is lost. */
export const pollRequest = (session: RawSession, type: number, pointers: PollPointers): Request | Failure => {
  const isRead = type === DLI_POLL_READ_COMPLETE || type === DLI_POLL_READ_CANCEL;
  const queue = isRead ? session.reads : session.writes;
  if (type === DLI_POLL_READ_CANCEL || type === DLI_POLL_WRITE_CANCEL) {
    const request = queue.withdraw(pointers.ppBuf?.value ?? null);
    if (request === undefined) return new Failure("DLI_POLL_ERR_QEMPTY");
    request.outcome = CANCELLED;
    // A blocking call that another task cancels must still return.
    if (!session.config.asyncIO) request.finished?.();
    return handBack({ ...request, outcome: 0 }, pointers);
  }
  if (!isRead && type !== DLI_POLL_WRITE_COMPLETE)
    return invalidArgument("iPollType", "a DLI_POLL_ type", type);
  const request = queue.done.shift();
  if (request !== undefined) return handBack(request, pointers);
  if (queue.waiting.length === 0) return new Failure("DLI_POLL_ERR_QEMPTY");
  return new Failure(isRead ? "DLI_POLL_ERR_READ_NOT_COMPLETE" : "DLI_POLL_ERR_WRITE_NOT_COMPLETE");
};
