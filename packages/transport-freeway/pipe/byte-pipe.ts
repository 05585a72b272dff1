/**
 * What a `BytePipe` calls. None of these throws, and none is called from inside one of the pipe's own methods.
 * @internal
 */
export interface BytePipeUser {
  /** Bytes have arrived. They now belong to the user. */
  receive(bytes: Uint8Array): void;
  /** There is room again, after `write` returned false. */
  drain(): void;
  /** The pipe has gone, from either end. `cause` is given unless it ended in order. This is the last call. */
  closed(cause: string | undefined): void;
}

/**
 * One end of an ordered, reliable byte stream: all that the Freeway client and server need of a socket.
 * @internal
 */
export interface BytePipe {
  /** The other end, for logs and messages. */
  readonly peer: string;
  /** Starts delivery. Call it once. */
  attach(user: BytePipeUser): void;
  /** Always takes the bytes, which then belong to the pipe. After `false`, wait for `drain` before writing more. */
  write(bytes: Uint8Array): boolean;
  /** Stops or restarts delivery. While it is stopped the other end's writes back up. */
  setPaused(paused: boolean): void;
  /** Sends what has been written and then ends the stream. `closed` follows when the other end has done likewise. */
  end(): void;
  /** About how many bytes are on their way. A change shows that the other end is reading. It may be slow to find out. */
  inFlight?(): number;
  /** Closes at once. What has not been delivered is lost. */
  destroy(): void;
}
