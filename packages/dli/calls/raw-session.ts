import {
  type ByteOrder,
  byteOrderMark,
  type Codes,
  type IcpHeaders,
  IcpModifier,
  type IcpPacket,
  icpPacket,
  SPARE_BYTES,
} from "@ddcmp/codec";
import type { LoadedDliSession } from "@ddcmp/config";
import type { BoardChannel, BoardError, ChannelClient } from "@ddcmp/icp";
import { Fifo } from "@ddcmp/link";
import { BYTE_ORDER } from "../session/requests.ts";
import { CANCELLED, dliConstants, Failure } from "./constants.ts";
import { type Request, RequestQueue } from "./request-queue.ts";

/** With this many messages unread, the rest stay on the board, whose buffers then hold the peer back. */
const HOLD_MESSAGES_AT = 64;
/** With this many packets of any kind unread, the board is told to send no more, and writes come to wait. */
const HOLD_ALL_AT = 4096;

export interface Write extends Request {
  readonly packet: IcpPacket;
  readonly expedited: boolean;
}

const { DLI_STATUS_OPENING, DLI_STATUS_READY, DLI_STATUS_FAILED } = dliConstants;

/** One session of the `dl*` calls: it matches the program's reads and writes with a channel's packets. */
export class RawSession implements ChannelClient {
  readonly config: LoadedDliSession;
  readonly byteOrder: ByteOrder;
  readonly reads = new RequestQueue<Request>();
  readonly writes = new RequestQueue<Write>();
  readonly unread = new Fifo<IcpPacket>();
  unreadMessages = 0;
  state: number = DLI_STATUS_OPENING;
  /** Why the session has failed. */
  failure: Failure | undefined;
  /** Runs the program's completion handlers. */
  readonly completed: () => void;
  private readonly codes: Codes;
  private channel: BoardChannel | undefined;
  private isWritable = true;
  private held: "all" | "data" | undefined;

  constructor(config: LoadedDliSession, codes: Codes, completed: () => void) {
    this.config = config;
    this.codes = codes;
    this.completed = completed;
    this.byteOrder = config.connection?.byteOrder ?? BYTE_ORDER;
  }

  /** Messages in finished reads that no poll has collected. */
  get uncollectedMessages(): number {
    return this.reads.done.filter(
      ({ args, outcome }) => typeof outcome === "number" && this.isMessage(args, outcome),
    ).length;
  }

  opened(channel: BoardChannel): void {
    this.channel = channel;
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
    const place = this.overtakes(write) ? waiting.findIndex((other) => !this.overtakes(other)) : -1;
    waiting.splice(place === -1 ? waiting.length : place, 0, write);
    this.flushWrites();
    return write;
  }

  receive(packets: ReadonlyArray<IcpPacket>): void {
    for (const packet of packets) {
      this.unread.push(packet);
      if (this.isMessage(packet, packet.data.length)) this.unreadMessages++;
    }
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

  private isMessage({ usProtCommand, iProtModifier }: IcpHeaders, length: number): boolean {
    const isReceived = usProtCommand === this.codes.DLI_PROT_RECV_DATA;
    return isReceived && iProtModifier === IcpModifier.data && length > SPARE_BYTES;
  }

  private flushWrites(): void {
    for (let next = this.writes.waiting[0]; next && this.isWritable; next = this.writes.waiting[0]) {
      this.isWritable = this.channel?.write(next.packet, next.expedited) ?? false;
      this.writes.finishFirst(next.length);
    }
  }

  private fillReads(): void {
    for (let read = this.reads.waiting[0]; read && this.unread.length > 0; read = this.reads.waiting[0])
      this.reads.finishFirst(this.fill(read));
    this.regulate();
  }

  /** A report is cut to fit, as the guide says. A message is never cut. */
  private fill({ buffer, length, args }: Request): number | Failure {
    const packet = this.unread.at(0) as IcpPacket;
    const { data, ...headers } = packet;
    if (this.isMessage(packet, packet.data.length)) {
      if (data.length > length) {
        const message = `The next message needs a read of ${data.length} bytes, not ${length}; it is kept for one`;
        return new Failure("DLI_READ_ERR_OVERFLOW", message);
      }
      this.unreadMessages--;
    }
    this.unread.shift();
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
      : isPast(this.unreadMessages, HOLD_MESSAGES_AT, this.held !== undefined)
        ? "data"
        : undefined;
    if (held === this.held) return;
    this.held = held;
    if (held === undefined) this.channel?.resume();
    else this.channel?.pause(held);
  }
}
