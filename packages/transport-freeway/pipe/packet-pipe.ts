import {
  type ByteOrder,
  type FreewayHeader,
  type IcpPacket,
  TsiDecoder,
  TsiEncoder,
  type TsiPacket,
} from "@ddcmp/codec";
import type { BytePipe } from "./byte-pipe.ts";
import type { Defer } from "./defer.ts";

/** A batch is written at the end of its turn, or at this size. */
const BATCH_SIZE = 128 * 1024;

/** What a `PacketPipe` calls. */
export interface PacketPipeUser {
  /** The packet's data is a view of what was read. */
  packet(packet: TsiPacket): void;
  /** The packets that have come so far have all been given. */
  batchEnded?(): void;
  /** `isCongested` has changed. It may be called from inside `send`. */
  congestionChanged(): void;
  /** The other end has taken some of what was waiting. */
  drained?(): void;
  /** The stream cannot be read any further. */
  malformed(cause: string): void;
  closed(cause: string | undefined): void;
}

/** Sees each packet as it is sent or taken. */
export interface PacketTap {
  packet(direction: "sent" | "received", packet: TsiPacket): void;
  icpSent(header: FreewayHeader, packet: IcpPacket): void;
}

/** TSI packets over a `BytePipe`, with one write for all that is sent in a turn. */
export class PacketPipe {
  readonly peer: string;
  /** The other end is not taking what is sent. */
  isCongested = false;
  tap: PacketTap | undefined;
  /** How many of the packets that were sent as `counted` have not been given to the pipe below. */
  unsent = 0;
  private readonly pipe: BytePipe;
  private readonly user: PacketPipeUser;
  private readonly defer: Defer;
  private readonly decoder: TsiDecoder;
  private readonly encoder = new TsiEncoder();
  /** The reasons for not reading. */
  private readonly holds = new Set<unknown>();
  /** Batches that wait for a drain. They go one at a time, so that each drain shows that the other end is reading. */
  private readonly backlog: Array<{ readonly bytes: Uint8Array; readonly counted: number }> = [];
  private countedInBatch = 0;
  private isBlocked = false;
  private isFlushDue = false;
  private isEnded = false;

  constructor(pipe: BytePipe, maxBufSize: number, defer: Defer, user: PacketPipeUser) {
    this.peer = pipe.peer;
    this.pipe = pipe;
    this.user = user;
    this.defer = defer;
    this.decoder = new TsiDecoder(maxBufSize);
    pipe.attach({
      receive: (bytes) => {
        if (this.isEnded) return;
        this.decoder.push(bytes);
        this.read();
      },
      drain: () => {
        this.isBlocked = false;
        user.drained?.();
        this.writeBacklog();
      },
      closed: (cause) => {
        this.isEnded = true;
        this.backlog.length = 0;
        user.closed(cause);
      },
    });
  }

  get maxBufSize(): number {
    return this.decoder.maxBufSize;
  }

  set maxBufSize(size: number) {
    this.decoder.maxBufSize = size;
  }

  get isReading(): boolean {
    return this.holds.size === 0;
  }

  /** Bytes that have come and are not yet a packet. */
  get unread(): number {
    return this.decoder.buffered;
  }

  send(packet: TsiPacket): void {
    if (this.isEnded) return;
    this.tap?.packet("sent", packet);
    this.encoder.add(packet);
    this.added();
  }

  sendIcp(header: FreewayHeader, packet: IcpPacket, order: ByteOrder, counted = false): void {
    if (counted) this.unsent++;
    if (this.isEnded) return;
    if (counted) this.countedInBatch++;
    this.tap?.icpSent(header, packet);
    this.encoder.addIcp(header, packet, order);
    this.added();
  }

  /** Gives no further packet until `release` is called with the same reason. */
  hold(reason: unknown): void {
    this.holds.add(reason);
  }

  release(reason: unknown): void {
    if (this.holds.delete(reason) && this.isReading) this.defer(() => this.read());
  }

  /** Sends what is waiting and ends the stream. Whatever still comes is read and dropped, so that no reset overtakes it. */
  end(): void {
    if (this.isEnded) return;
    this.flush();
    this.isEnded = true;
    if (this.backlog.length === 0) this.pipe.end();
    this.setPaused(false);
  }

  destroy(): void {
    this.isEnded = true;
    this.backlog.length = 0;
    this.pipe.destroy();
  }

  private isPaused = false;

  private setPaused(paused: boolean): void {
    if (paused === this.isPaused) return;
    this.isPaused = paused;
    this.pipe.setPaused(paused);
  }

  private read(): void {
    while (!this.isEnded && this.isReading) {
      const packet = this.decoder.next();
      if (packet === undefined) break;
      this.tap?.packet("received", packet);
      this.user.packet(packet);
    }
    this.user.batchEnded?.();
    if (this.isEnded) return;
    if (this.decoder.error !== undefined) this.user.malformed(this.decoder.error.message);
    else this.setPaused(!this.isReading);
  }

  private added(): void {
    if (this.encoder.size >= BATCH_SIZE) this.flush();
    else if (!this.isFlushDue) {
      this.isFlushDue = true;
      this.defer(this.flushAtEndOfTurn);
    }
  }

  private readonly flushAtEndOfTurn = (): void => {
    this.isFlushDue = false;
    this.flush();
  };

  private flush(): void {
    if (this.isEnded || this.encoder.size === 0) return;
    this.backlog.push({ bytes: this.encoder.take(), counted: this.countedInBatch });
    this.countedInBatch = 0;
    this.writeBacklog();
  }

  private writeBacklog(): void {
    for (let batch = this.backlog[0]; batch !== undefined && !this.isBlocked; batch = this.backlog[0]) {
      this.backlog.shift();
      this.unsent -= batch.counted;
      this.isBlocked = !this.pipe.write(batch.bytes);
      if (this.isEnded && this.backlog.length === 0) this.pipe.end();
    }
    this.setCongested(this.isBlocked);
  }

  private setCongested(congested: boolean): void {
    if (congested === this.isCongested) return;
    this.isCongested = congested;
    this.user.congestionChanged();
  }
}
