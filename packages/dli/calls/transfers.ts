import { setImmediate } from "node:timers";
import type { DliOptArgs } from "@ddcmp/codec";
import { checkLength, checkOptArgs, type DliPointer, type MutableOptArgs } from "./arguments.ts";
import { dliConstants, Failure, invalidArgument, QUEUED } from "./constants.ts";
import type { DliResult } from "./dli.ts";
import type { Instance } from "./instance.ts";
import type { RawSession } from "./raw-session.ts";
import type { Request, RequestQueue } from "./request-queue.ts";
import type { Results } from "./results.ts";

const { DLI_STATUS_READY, DLI_STATUS_FAILED, DLI_WRITE_NORMAL, DLI_WRITE_EXPEDITE } = dliConstants;

/** The most data that an ICP header's length can announce. */
const LONGEST_PACKET = 0xffff - 16;

/** What a read or a write works on. */
export interface Transfer {
  readonly instance: Instance;
  readonly session: RawSession;
  readonly results: Results;
}

const notReady = ({ state, failure }: RawSession): Failure | undefined =>
  state === DLI_STATUS_READY ? undefined : (failure ?? new Failure("DLI_CALL_ERR_INVALID_STATE"));

/** Refused now, since a refusal from the board would come after later writes had gone. */
const tooLongToCarry = ({ maxDataLength }: RawSession, length: number): Failure | undefined =>
  length > maxDataLength
    ? invalidArgument(
        "iBufLen",
        `at most ${maxDataLength} with the maxBufSize of this connection and its server`,
        length,
      )
    : undefined;

/** Gives a submitted request's outcome in the way that the session's configuration asks. */
const conclude = <Item extends Request>(
  { session, results }: Transfer,
  queue: RequestQueue<Item>,
  request: Item,
  result: () => number,
): DliResult | Failure => {
  const { asyncIO, alwaysQIO } = session.config;
  const isFinished = request.outcome !== undefined;
  const whenFinished = (finished: () => void): void => {
    if (isFinished) finished();
    else request.finished = finished;
  };
  // A loop that tries again after a failure would otherwise keep the sockets from ever being read.
  if (!asyncIO && request.outcome instanceof Failure)
    return results.later((finish) => setImmediate(() => finish(result)));
  if (!asyncIO) return results.later((finish) => whenFinished(() => finish(result)));
  // A message must not overtake those that wait for dlPoll.
  const mustQueue = alwaysQIO || (queue === session.reads && queue.done.length > 0);
  // A queued failure would call the handler, whose usual answer is another read.
  if (request.outcome instanceof Failure) {
    result();
    return request.outcome;
  }
  if (isFinished && !mustQueue) return result();
  whenFinished(() => {
    queue.done.push(request);
    session.completed();
  });
  return QUEUED;
};

export const read = (
  transfer: Transfer,
  ppBuf: DliPointer<Uint8Array>,
  length: number,
  args: MutableOptArgs,
): DliResult | Failure => {
  const { instance, session, results } = transfer;
  if (typeof args !== "object" || args === null) return new Failure("DLI_READ_ERR_NO_OPTARG");
  if (ppBuf?.value === undefined) return invalidArgument("ppBuf", "made by dliPointer", typeof ppBuf);
  // Checked now, since a result that cannot be stored would lose its message.
  if (Object.isFrozen(args) || Object.isFrozen(ppBuf))
    return invalidArgument("ppBuf and pOptArgs", "writable", "frozen");
  const refusal =
    (session.state === DLI_STATUS_FAILED ? undefined : notReady(session)) ??
    checkLength(length, ppBuf.value, LONGEST_PACKET) ??
    (session.reads.isFull ? new Failure("DLI_CALL_ERR_Q_FULL") : undefined);
  if (refusal !== undefined) return refusal;
  const isBorrowed = ppBuf.value === null;
  const buffer = ppBuf.value ?? instance.pool.allocate(length);
  if (buffer instanceof Failure) return buffer;
  const request: Request = { buffer, length, args, isBorrowed };
  session.read(request);
  return conclude(transfer, session.reads, request, () => {
    const outcome = request.outcome as number | Failure;
    if (typeof outcome === "number") {
      ppBuf.value = buffer;
      results.iICPStatus = args.iICPStatus;
    } else if (isBorrowed) instance.pool.free(buffer);
    return results.of(outcome);
  });
};

export const write = (
  transfer: Transfer,
  buffer: Uint8Array | null,
  length: number,
  priority: number,
  args: Partial<DliOptArgs>,
): DliResult | Failure => {
  const { instance, session, results } = transfer;
  if (typeof args !== "object" || args === null) return new Failure("DLI_WRIT_ERR_NO_OPTARG");
  if (priority !== DLI_WRITE_NORMAL && priority !== DLI_WRITE_EXPEDITE)
    return invalidArgument("iWritePriority", "DLI_WRITE_NORMAL or DLI_WRITE_EXPEDITE", priority);
  const refusal =
    notReady(session) ??
    checkLength(length, buffer, buffer === null ? 0 : LONGEST_PACKET) ??
    tooLongToCarry(session, length) ??
    checkOptArgs(args, instance.config.codes) ??
    (session.writes.isFull ? new Failure("DLI_CALL_ERR_Q_FULL") : undefined);
  if (refusal !== undefined) return refusal;
  // A poll hands back the program's own structure, as in C.
  const own = args as MutableOptArgs;
  const request = session.write({ buffer, length, args: own }, priority === DLI_WRITE_EXPEDITE);
  return conclude(transfer, session.writes, request, () => results.of(request.outcome as number | Failure));
};
