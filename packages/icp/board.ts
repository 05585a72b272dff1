import type { ByteOrder, Codes, IcpPacket } from "@ddcmp/codec";
import * as Context from "effect/Context";
import * as Data from "effect/Data";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";

/** A board could not be reached, or a channel has ended. Numbers in brackets are the matching Freeway statuses. */
export class BoardError extends Data.TaggedError("BoardError")<{
  readonly reason: /** No board has that number (1). */
    | "no-such-board"
    /** The board opens no channel, as it has shut down (2). */
    | "not-operational"
    /** The server has no room for another session (3). */
    | "too-many-sessions"
    /** The board or server ended the channel (7). */
    | "session-ended"
    /** The board shut down under an open channel (8). */
    | "offline"
    /** The board has 128 channels already (11). */
    | "no-free-node"
    /** The server could not be reached, refused us, or was lost. */
    | "connection"
    /** A setting of the board or the channel is out of range. */
    | "bad-settings";
  readonly message: string;
}> {}

/** What a channel is opened with. */
export interface ChannelOptions {
  /** The board's number, from 0. */
  readonly board: number;
  /**
   * The order of the words in `CONFIG_TYPE` and the reports. A server learns it only from the client's requests, so
   * it leaves this out, and the mark in each request's `iICPStatus` decides.
   */
  readonly byteOrder?: ByteOrder;
  /**
   * The most `data` that the client can take in one packet, spare bytes included; at least 17. A longer report is
   * answered with -146. A longer message is refused on the line, with -146 and exception 138. Default: no limit.
   */
  readonly maxDataLength?: number;
  /** Who the client is, for monitoring. */
  readonly label?: string;
}

/** What a channel calls. None of these may throw, each may call the channel, and none is called from inside `write`. */
export interface ChannelClient {
  /** Packets from the board, in order. They now belong to the client. */
  receive(packets: ReadonlyArray<IcpPacket>): void;
  /** `write` returned false, and there is room again. */
  drain(): void;
  /** The channel ended before its scope did. This is the last call. */
  closed(error: BoardError): void;
}

/**
 * One Freeway session: the guide's appendix C, packet by packet.
 *
 * Each data write has one outcome, and outcomes come in the order of the writes: a share of a modifier 7 count, or
 * a `DLI_PROT_SEND_NORM_DATA` packet with an error status. A halt gives the messages received before it, then its
 * exception (or Stop Link's confirmation), then -127 for each unacknowledged write, then Stop Link's modifier 11.
 *
 * Our boards fill in two words that the guide leaves 0. In the answer to Attach, `usProtXParms[0]` is how many
 * writes may await their outcome with no risk of -145. With -127, it is 1 if the message never reached the line.
 */
export interface BoardChannel {
  /**
   * Sends a request, whose data is copied. It is always taken; false asks for no more until `drain`, and a client
   * that goes on for thousands more loses the channel. An expedited request overtakes those that are still waiting,
   * but messages for the line keep their order. Once the channel has ended, this does nothing.
   */
  write(packet: IcpPacket, expedited?: boolean): boolean;
  /**
   * Holds packets back until `resume`, so that the link's buffers fill and the peer gets NAK 8. With `data`, only
   * received messages are held, and they still come ahead of a halt; a channel that cannot tell them apart holds all.
   */
  pause(what?: "all" | "data"): void;
  resume(): void;
}

/** The port between a client and its boards, embedded or behind a server. Data moves by plain calls, in batches. */
export interface Board {
  /** The numbers that its packets use. */
  readonly codes: Codes;
  /**
   * Opens a channel until the scope closes, which stops and frees its links. Whatever an embedded board holds when a
   * channel ends goes to `receive` first, even if it is paused, since the peer has been told that it arrived.
   */
  open(options: ChannelOptions, client: ChannelClient): Effect.Effect<BoardChannel, BoardError, Scope.Scope>;
  /**
   * Stops a board's links and returns their options to the defaults. Sessions stay attached; one whose link was
   * started gets -127 for each unacknowledged write, then modifier 11.
   */
  reset(board: number): Effect.Effect<void, BoardError>;
}

/** The tag of the `Board` port. `EmbeddedBoard.layer` provides it, and so does the Freeway client. */
export const Board: Context.Tag<Board, Board> = Context.GenericTag<Board>("@ddcmp/icp/Board");
