import { type ByteOrder, byteOrderMark, type Codes, type IcpPacket, icpPacket } from "@ddcmp/codec";
import type { LoadedDliSession } from "@ddcmp/config";
import type { BoardChannel, BoardError, ChannelClient } from "@ddcmp/icp";
import { BYTE_ORDER } from "../session/requests.ts";
import { CANCELLED, dliConstants, Failure } from "./constants.ts";
import { Ledger } from "./ledger.ts";
import { type Request, RequestQueue } from "./request-queue.ts";
import { isMessage, Unread } from "./unread.ts";

/** With this many messages unread, the rest stay on the board, whose buffers then hold the peer back. */
const HOLD_MESSAGES_AT = 64;
/** With this many packets of any kind unread, the board is told to send no more, and writes come to wait. */
const HOLD_ALL_AT = 4096;

export interface Write extends Request {
  readonly packet: IcpPacket;
  readonly expedited: boolean;
}

const STOPPED_FIRST = new Failure(
  "DLI_IO_ERR_IO_CANCELLED",
  "The link was stopped while the write waited; it was not sent",
);

const { DLI_STATUS_OPENING, DLI_STATUS_READY, DLI_STATUS_FAILED } = dliConstants;

/** One session of the `dl*` calls: it matches the program's reads and writes with a channel's packets. */
export class RawSession implements ChannelClient {
  readonly config: LoadedDliSession;
  readonly byteOrder: ByteOrder;
  readonly reads = new RequestQueue<Request>();
  readonly writes = new RequestQueue<Write>();
  readonly unread: Unread;
  state: number = DLI_STATUS_OPENING;
  /** Why the session has failed. */
  failure: Failure | undefined;
  /** Runs the program's completion handlers. */
  readonly completed: () => void;
  private readonly codes: Codes;
  private readonly ledger: Ledger;
  /** The message that the program has been told is too long for its read. */
  private tooLong: IcpPacket | undefined;
  private channel: BoardChannel | undefined;
  private isWritable = true;
  private held: "all" | "data" | undefined;

  constructor(config: LoadedDliSession, codes: Codes, completed: () => void) {
    this.config = config;
    this.codes = codes;
    this.completed = completed;
    this.unread = new Unread(codes);
    this.ledger = new Ledger(codes);
    this.byteOrder = config.connection?.byteOrder ?? BYTE_ORDER;
  }

  /** Messages in finished reads that no poll has collected. */
  get uncollectedMessages(): number {
    return this.reads.done.filter(
      ({ args, outcome }) => typeof outcome === "number" && isMessage(this.codes, args, outcome),
    ).length;
  }

  /** Writes that `dlWrite` took and the peer has not acknowledged, of which the program has read nothing. */
  get unconfirmedWrites(): number {
    return this.unread.failedWrites + this.ledger.openWrites;
  }

  /** The longest write that the way to the board can carry. */
  get maxDataLength(): number {
    return this.channel?.maxDataLength ?? Infinity;
  }

  opened(channel: BoardChannel): void {
    this.channel = channel;
    this.ledger.waitingRoom = channel.waitingRoom ?? 0;
    if (this.state === DLI_STATUS_OPENING) this.state = DLI_STATUS_READY;
  }

  fail(failure: Failure): void {
    if (this.state !== DLI_STATUS_OPENING && this.state !== DLI_STATUS_READY) return;
    this.state = DLI_STATUS_FAILED;
    this.failure = failure;
    this.reads.failAll(failure);
    this.writes.failAll(failure);
  }

  cancelAll(): void {
    this.reads.failAll(CANCELLED);
    this.writes.failAll(CANCELLED);
  }

  /** What arrived before a session failed can still be read. */
  read(request: Request): void {
    this.reads.waiting.push(request);
    this.fillReads();
    if (this.failure !== undefined) this.reads.failAll(this.failure);
  }

  write(request: Request, expedite: boolean): Write {
    const { args, buffer, length } = request;
    const data = buffer?.subarray(0, length);
    const write = {
      ...request,
      packet: icpPacket({ ...args, iICPStatus: byteOrderMark(this.byteOrder), data }),
      expedited: expedite || args.usFWCommand === this.codes.FW_ICP_WRITE_EXP,
    };
    const { waiting } = this.writes;
    if (this.isStop(write.packet)) {
      const link = this.ledger.linkOf(write.packet);
      const isOvertaken = ({ packet }: Write): boolean =>
        this.ledger.isData(packet) && this.ledger.linkOf(packet) === link;
      for (const other of waiting.filter(isOvertaken)) this.writes.finish(other, STOPPED_FIRST);
    }
    const place = this.overtakes(write) ? waiting.findIndex((other) => !this.overtakes(other)) : -1;
    waiting.splice(place === -1 ? waiting.length : place, 0, write);
    this.flushWrites();
    return write;
  }

  receive(packets: ReadonlyArray<IcpPacket>): void {
    for (const packet of packets) {
      this.ledger.received(packet);
      this.unread.push(packet);
    }
    this.flushWrites();
    this.fillReads();
  }

  drain(): void {
    this.isWritable = true;
    this.flushWrites();
  }

  closed({ message }: BoardError): void {
    this.fail(new Failure("DLI_IO_ERR_SESSION_LOST", message));
  }

  /** Acknowledgements are only counts, so messages for the line must keep their order. */
  private overtakes({ expedited, packet }: Write): boolean {
    return expedited && packet.usProtCommand !== this.codes.DLI_PROT_SEND_NORM_DATA;
  }

  private isStop({ usICPCommand }: IcpPacket): boolean {
    return usICPCommand === this.codes.DLI_ICP_CMD_UNBIND || usICPCommand === this.codes.DLI_ICP_CMD_DETACH;
  }

  /** A message waits until its link has room. Behind it wait that link's later messages, and its Start Link. */
  private flushWrites(): void {
    const { ledger, writes, channel } = this;
    if (channel === undefined || writes.waiting.length === 0) return;
    const full = new Set<number>();
    for (const write of [...writes.waiting]) {
      if (!this.isWritable) return;
      const { packet } = write;
      const isData = ledger.isData(packet);
      if (isData && !ledger.hasRoomFor(packet)) full.add(packet.usProtSessionID);
      if (full.has(packet.usProtSessionID) && (isData || packet.usICPCommand === this.codes.DLI_ICP_CMD_BIND))
        continue;
      ledger.sent(packet);
      this.isWritable = channel.write(packet, write.expedited);
      writes.finish(write, write.length);
    }
  }

  private fillReads(): void {
    for (let read = this.reads.waiting[0]; read !== undefined; read = this.reads.waiting[0]) {
      const next = this.nextFor(read.length);
      if (next === undefined) break;
      this.reads.finish(read, next instanceof Failure ? next : this.fill(read, next));
    }
    this.regulate();
  }

  /**
   * A message is never cut, but kept for a longer read. Once the program has been told so, its short reads get what
   * lies behind the messages, so that it can still stop its link and leave.
   */
  private nextFor(length: number): IcpPacket | Failure | undefined {
    const { unread } = this;
    const { first } = unread;
    if (first === undefined) return undefined;
    if (first.data.length <= length || !unread.isMessage(first)) return unread.shift();
    if (this.tooLong === first) {
      const other = unread.shiftOther();
      if (other !== undefined || (this.ledger.awaitsAnswer && this.held !== "all")) return other;
    }
    this.tooLong = first;
    const message = `The next message needs a read of ${first.data.length} bytes, not ${length}; it is kept for one`;
    return new Failure("DLI_READ_ERR_OVERFLOW", message);
  }

  /** A report is cut to fit, as the guide says. */
  private fill({ buffer, length, args }: Request, { data, ...headers }: IcpPacket): number {
    buffer?.set(data.subarray(0, length));
    const { FW_DATA: usFWPacketType, FW_ICP_READ: usFWCommand } = this.codes;
    const words = { usICPParms: [...headers.usICPParms], usProtXParms: [...headers.usProtXParms] };
    Object.assign(args, headers, words, { usFWPacketType, usFWCommand, usFWStatus: 0 });
    return Math.min(length, data.length);
  }

  private regulate(): void {
    const isPast = (count: number, limit: number, isHolding: boolean): boolean =>
      count >= (isHolding ? limit / 2 : limit);
    const held = isPast(this.unread.length, HOLD_ALL_AT, this.held === "all")
      ? "all"
      : isPast(this.unread.messages, HOLD_MESSAGES_AT, this.held !== undefined)
        ? "data"
        : undefined;
    if (held === this.held) return;
    this.held = held;
    if (held === undefined) this.channel?.resume();
    else this.channel?.pause(held);
  }
}
