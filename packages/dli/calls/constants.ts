/** Each `dlerrno`, with its meaning. Manuals print the digits of the six marked; signs and the rest are ours. */
const ERRORS = {
  EWOULDBLOCK: [-10_001, "the request is queued, and will finish later"],
  DLI_CALL_ERR_NEVER_INIT: [-10_002, "dlInit has not been called"],
  DLI_CALL_ERR_INVALID_ID: [-10_003, "no open session has that ID"],
  DLI_CALL_ERR_INVALID_STATE: [-10_004, "the session is not ready"],
  DLI_CALL_ERR_INVALID_ARG: [-10_005, "an argument is not valid"],
  DLI_CALL_ERR_Q_FULL: [-10_006, "too many requests are queued or uncollected"],
  DLI_INIT_ERR_CFG_LOAD_FAILED: [-10_101, "the configuration could not be loaded"],
  DLI_INIT_ERR_ALREADY_INIT: [-10_102, "dlInit has already been called"],
  DLI_OPEN_ERR_UNKNOWN_SESSION: [-10_201, "the configuration has no raw session of that name"],
  DLI_OPEN_ERR_FAILED: [-10_202, "the board could not be reached"],
  DLI_CLOS_ERR_Q_NOT_EMPTY: [-10_301, "reads or writes are still queued"],
  DLI_CTRL_ERR_FAILED: [-10_401, "the board was not reset"],
  DLI_POLL_ERR_QEMPTY: [-10_701, "no such request is queued"],
  DLI_POLL_ERR_READ_NOT_COMPLETE: [-10_702, "no read has finished yet"],
  DLI_POLL_ERR_WRITE_NOT_COMPLETE: [-10_703, "no write has finished yet"],
  DLI_POLL_ERR_INVALID_STATE: [-10_721, "the session is not open"], // documented
  DLI_BUFA_ERR_NO_BUFS: [-10_901, "all of maxBuffers are in use"],
  DLI_BUFA_ERR_SIZE_EXCEEDED: [-10_902, "the size is more than maxBufSize"], // documented
  DLI_BUFF_ERR_IN_USE: [-11_001, "a queued request holds the buffer"],
  DLI_BUFF_ERR_NONE_ALLOC: [-11_003, "the buffer did not come from dlBufAlloc"], // documented
  DLI_BUFF_ERR_ALREADY_FREE: [-11_004, "the buffer is already free"], // documented
  DLI_READ_ERR_NO_OPTARG: [-11_801, "a raw read needs its optional arguments"],
  DLI_READ_ERR_OVERFLOW: [-11_802, "the next message is longer than the read, and is kept for a longer one"],
  DLI_WRIT_ERR_NO_OPTARG: [-11_918, "a raw write needs its optional arguments"], // documented
  DLI_IO_ERR_SESSION_LOST: [-12_001, "the board or its server has gone"],
  DLI_IO_ERR_IO_CANCELLED: [-12_003, "the request was cancelled"], // documented
} as const;

export type ErrorName = keyof typeof ERRORS;

const errorNumbers = Object.fromEntries(
  Object.entries(ERRORS).map(([name, [number]]) => [name, number]),
) as Record<ErrorName, number>;

const ARGUMENTS = {
  OK: 0,
  ERROR: -1,
  DLI_WRITE_NORMAL: 1,
  DLI_WRITE_EXPEDITE: 2,
  DLI_CLOSE_NORMAL: 1,
  DLI_CLOSE_FORCE: 2,
  DLI_CTRL_RESET_ICP: 1,
  DLI_POLL_READ_COMPLETE: 1,
  DLI_POLL_WRITE_COMPLETE: 2,
  DLI_POLL_READ_CANCEL: 3,
  DLI_POLL_WRITE_CANCEL: 4,
  DLI_POLL_GET_SESS_STATUS: 5,
  DLI_POLL_GET_SYS_CFG: 6,
  DLI_STATUS_OPENING: 1,
  DLI_STATUS_READY: 2,
  DLI_STATUS_FAILED: 3,
  DLI_STATUS_CLOSING: 4,
  DLI_STATUS_CLOSED: 5,
};

/**
 * The results, arguments and `dlerrno` values of the `dl*` calls. They never leave the process, so use them by name.
 *
 * @example
 * const { ERROR, EWOULDBLOCK, DLI_WRITE_NORMAL } = dliConstants;
 */
export const dliConstants: Readonly<typeof ARGUMENTS & Record<ErrorName, number>> = Object.freeze({
  ...ARGUMENTS,
  ...errorNumbers,
});

/** Why a call or a request failed. */
export class Failure {
  readonly errno: number;
  readonly message: string;

  constructor(name: ErrorName, message: string = ERRORS[name][1]) {
    this.errno = ERRORS[name][0];
    this.message = message;
  }
}

export const QUEUED = new Failure("EWOULDBLOCK");
export const CANCELLED = new Failure("DLI_IO_ERR_IO_CANCELLED");

export const invalidArgument = (name: string, rule: string, value: unknown): Failure =>
  new Failure("DLI_CALL_ERR_INVALID_ARG", `${name} must be ${rule}, not ${String(value).slice(0, 40)}`);

export const describeErrno = (errno: number): string => {
  if (errno === 0) return "no error";
  const found = Object.entries(ERRORS).find(([, [number]]) => number === errno);
  return found === undefined ? `unknown DLI error ${errno}` : `${found[0]}: ${found[1][1]}`;
};
