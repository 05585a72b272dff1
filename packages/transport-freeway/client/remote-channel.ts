import {
  type ByteOrder,
  byteOrderMark,
  type Codes,
  decodeIcpPacket,
  FreewayControl,
  type FreewayHeader,
  type FreewayPacket,
  FreewayStatus,
  type IcpPacket,
  icpPacket,
  markedByteOrder,
} from "@ddcmp/codec";
import { type BoardChannel, BoardError, type ChannelClient, type ChannelOptions } from "@ddcmp/icp";
import * as Either from "effect/Either";
import { HEADERS_SIZE } from "../defaults.ts";
import { decodeHealth, encodeWords } from "../extension.ts";
import type { Defer } from "../pipe/defer.ts";
import type { PacketPipe } from "../pipe/packet-pipe.ts";
import { errorOfStatus } from "../statuses.ts";
import { Inbox } from "./inbox.ts";
import { swapWords } from "./word-order.ts";

const NO_DATA = new Uint8Array(0);
/**
 * The size of a paused inbox at which the socket is no longer read. Our server stops when asked, so this need only
 * pass what sockets can have in flight. Any other server is stopped by nothing else.
 */
const INBOX_LIMIT = { ours: 32 * 1024 * 1024, other: 256 * 1024 };
/** What a client may write after being asked to wait. */
const OVERRUN_LIMIT = { packets: 16_384, bytes: 64 * 1024 * 1024 };

/** What a channel needs of its connection. */
export interface ChannelHost {
  readonly pipe: PacketPipe;
  readonly codes: Codes;
  readonly byteOrder: ByteOrder | undefined;
  readonly isOurs: boolean;
  readonly defer: Defer;
  /** The channel has failed, and its session should be closed. */
  abandon(channel: RemoteChannel): void;
}

/** The client's end of one Freeway session. */
export class RemoteChannel implements BoardChannel {
  readonly clientSession: number;
  /** The server's number for it, once it is open. */
  session: number | undefined;
  waitingRoom: number | undefined;
  private readonly host: ChannelHost;
  private readonly client: ChannelClient;
  private readonly mostTaken: number;
  private readonly inbox: Inbox;
  private order: ByteOrder | undefined;
  private state: "open" | "closing" | "ended" = "open";
  private failure: BoardError | undefined;
  private overrun: { packets: number; bytes: number } | undefined;
  private isServerHolding = false;
  private readonly handsOver: boolean;
  private isTurnDue = false;

  constructor(host: ChannelHost, clientSession: number, options: ChannelOptions, client: ChannelClient) {
    this.host = host;
    this.clientSession = clientSession;
    this.client = client;
    this.order = options.byteOrder;
    this.mostTaken = options.maxDataLength ?? Infinity;
    this.handsOver = options.acknowledge === "delivered";
    this.inbox = new Inbox(host.codes);
  }

  get maxDataLength(): number {
    return this.host.pipe.maxBufSize - HEADERS_SIZE;
  }

  write(packet: IcpPacket, expedited = false): boolean {
    if (this.state !== "open") return true;
    const { pipe, codes } = this.host;
    this.order ??= markedByteOrder(packet.iICPStatus);
    const order = this.wireOrder;
    // What the connection cannot carry goes without its data, so that the board refuses it in its turn.
    const fits = packet.data.length <= this.maxDataLength;
    const data = !fits ? NO_DATA : order === this.order ? packet.data : swapWords(codes, packet);
    const header = this.header(codes.FW_DATA, expedited ? codes.FW_ICP_WRITE_EXP : codes.FW_ICP_WRITE);
    pipe.sendIcp(header, icpPacket({ ...packet, iICPStatus: byteOrderMark(order), data }), order);
    if (!pipe.isCongested) return true;
    this.overrun ??= { packets: 0, bytes: 0 };
    this.overrun.bytes += data.length;
    if (++this.overrun.packets > OVERRUN_LIMIT.packets || this.overrun.bytes > OVERRUN_LIMIT.bytes) {
      const message =
        "The session was ended: too many requests were sent while the server was not taking them";
      this.fail(new BoardError({ reason: "session-ended", message }));
    }
    return false;
  }

  pause(what: "all" | "data" = "all"): void {
    if (this.state !== "open") return;
    this.inbox.paused = what;
    this.takeTurnSoon();
  }

  resume(): void {
    this.inbox.paused = undefined;
    this.takeTurnSoon();
  }

  confirm(link: number, count: number): void {
    if (this.state !== "open" || !this.handsOver) return;
    const header = this.header(this.host.codes.FW_CONTROL, FreewayControl.confirmMessages);
    this.host.pipe.send({ _tag: "Freeway", ...header, data: encodeWords(link, count >>> 16, count) });
  }

  header(type: number, command: number): FreewayHeader {
    const { clientSession, session = 0 } = this;
    return { type, command, status: FreewayStatus.ok, clientSession, session };
  }

  /** Takes a data packet from the server. Returns what is wrong with it, if it cannot be read. */
  accept({ status, command, data }: FreewayPacket): string | undefined {
    const { codes, pipe, isOurs } = this.host;
    if (this.state === "ended") return undefined;
    if (status !== FreewayStatus.ok) {
      // A write that comes back will have no outcome, so the session cannot go on.
      this.fail(errorOfStatus(status, `The server at ${pipe.peer} ended the session`));
      return undefined;
    }
    if (command !== codes.FW_ICP_READ) return `a data packet has the command ${command}`;
    const decoded = decodeIcpPacket(data, this.wireOrder);
    if (Either.isLeft(decoded)) return decoded.left.message;
    this.inbox.add(this.forClient(decoded.right));
    if (this.inbox.paused !== undefined && this.inbox.size > INBOX_LIMIT[isOurs ? "ours" : "other"])
      pipe.hold(this);
    return undefined;
  }

  acceptHealth(data: Uint8Array): void {
    if (this.state !== "ended") this.client.health?.(...decodeHealth(data));
  }

  /** Gives the client whatever is due to it. Never call this from inside one of the client's calls. */
  takeTurn(): void {
    if (this.state === "ended") return;
    const { pipe, isOurs } = this.host;
    const packets = this.inbox.take();
    if (packets.length > 0) this.client.receive(packets);
    const isPaused = this.inbox.paused !== undefined;
    if (!isPaused || this.inbox.size <= INBOX_LIMIT[isOurs ? "ours" : "other"]) pipe.release(this);
    if (this.state !== "open") return;
    if (isOurs && isPaused !== this.isServerHolding) {
      this.isServerHolding = isPaused;
      const command = isPaused ? FreewayControl.holdMessages : FreewayControl.releaseMessages;
      pipe.send({ _tag: "Freeway", ...this.header(this.host.codes.FW_CONTROL, command), data: NO_DATA });
    }
    if (this.overrun !== undefined && !pipe.isCongested) {
      this.overrun = undefined;
      this.client.drain();
    }
  }

  /** Takes no more requests, and lets everything through: the peer has been told that its messages arrived. */
  beginClosing(): void {
    if (this.state !== "open") return;
    this.state = "closing";
    this.resume();
  }

  /** Hands over the last packets, and then the error if there is one. */
  end(error?: BoardError): void {
    this.beginClosing();
    this.takeTurn();
    if (this.state === "ended") return;
    this.state = "ended";
    const failure = this.failure ?? error;
    if (failure !== undefined) this.client.closed(failure);
  }

  private get wireOrder(): ByteOrder {
    return this.host.byteOrder ?? this.order ?? "big";
  }

  private forClient(packet: IcpPacket): IcpPacket {
    const { codes } = this.host;
    const { length } = packet.data;
    // Some boards answer with the byte order mark, so only a negative status is an error.
    const iICPStatus =
      length > this.mostTaken ? codes.DLI_ICP_ERR_OUTBUF_OVERFLOW : Math.min(0, packet.iICPStatus);
    const words = this.wireOrder === (this.order ?? this.wireOrder) ? packet.data : swapWords(codes, packet);
    // A copy, so that one message that is kept does not keep all that was read with it.
    return icpPacket({ ...packet, iICPStatus, data: words.slice(0, Math.min(length, this.mostTaken)) });
  }

  private fail(error: BoardError): void {
    if (this.state !== "open") return;
    this.failure = error;
    this.beginClosing();
    this.host.defer(() => {
      this.end();
      this.host.abandon(this);
    });
  }

  private takeTurnSoon(): void {
    if (this.isTurnDue) return;
    this.isTurnDue = true;
    this.host.defer(() => {
      this.isTurnDue = false;
      this.takeTurn();
    });
  }
}
