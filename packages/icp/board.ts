import type { ByteOrder, Codes, IcpPacket } from "@ddcmp/codec";
import type { LinkHealth } from "@ddcmp/link";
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

/** What a channel is opened with. @internal */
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
  /** With "delivered", the peer is told of a message only when `confirm` is called for it. Default "received". */
  readonly acknowledge?: "received" | "delivered";
  /** Hears why a request was refused, which its status cannot say. Without it, only a line's reasons are logged. */
  readonly onRefusal?: (request: IcpPacket, status: number, cause: string) => void;
}

/**
 * What a channel calls. None of these may throw, each may call the channel, and none is called from inside `write`.
 * @internal
 */
export interface ChannelClient {
  /** Packets from the board, in order. They now belong to the client. */
  receive(packets: ReadonlyArray<IcpPacket>): void;
  /** `write` returned false, and there is room again. */
  drain(): void;
  /** A link's health, at Attach and as it changes, ahead of the packets of the same moment. Only our boards tell it. */
  health?(link: number, health: LinkHealth): void;
  /** The channel ended before its scope did. This is the last call. */
  closed(error: BoardError): void;
}

/**
 * One Freeway session: the guide's appendix C, packet by packet.
 *
 * Each data write has one outcome, and outcomes come in the order of the writes: a share of a modifier 7 count, or
 * a `DLI_PROT_SEND_NORM_DATA` packet with an error status. A write that finds no buffer waits for one. If one is
 * refused for a reason that its writer could not know, so is each later one until the next Start Link. A halt gives the messages received before it, then its
 * exception (or Stop Link's confirmation), then -127 for each unacknowledged write, then Stop Link's modifier 11.
 *
 * Our boards fill in a word that the guide leaves 0. In the answer to Attach, `usProtXParms[0]` is how many
 * writes the link has buffers for. With -127, it is 1 if the message never reached the line. With -104, it is 1
 * if the link is relayed to a socket or a broker.
 * @internal
 */
export interface BoardChannel {
  /** How many writes a link takes beyond its buffers with no call for a pause. Absent if it may refuse them. */
  readonly waitingRoom?: number | undefined;
  /** The most `data` that the way to the board can carry in a packet, if it has a limit of its own. */
  readonly maxDataLength?: number | undefined;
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
  /**
   * Acknowledges the oldest `count` of a link's messages that are not yet confirmed. Those from before a halt count
   * too, though they tell the peer nothing. Absent if the board cannot do `acknowledge: "delivered"`.
   */
  confirm?(link: number, count: number): void;
}

/** The port between a client and its boards, embedded or behind a server. Data moves by plain calls, in batches. */
export interface Board {
  /** The numbers that its packets use. */
  readonly codes: Codes;
  /** When a channel has ended by itself, a later `open` may succeed, as when a server has restarted. */
  readonly comesBack?: boolean;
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
