import {
  type Codes,
  IcpModifier,
  type IcpPacket,
  icpPacket,
  SPARE_BYTES,
  withSpareBytes,
} from "@ddcmp/codec";
import type { ChannelOptions } from "./board.ts";
import type { BufferShare } from "./buffers.ts";
import type { Delivery, Sender } from "./delivery.ts";

/** The count of a modifier 7 is one byte. */
const MOST_IN_ONE_ACKNOWLEDGEMENT = 255;
/** Past this many that the client has not taken, an exception that is not fatal is only counted. */
const MOST_WAITING_EXCEPTIONS = 64;

/** What an attachment needs of its channel. */
export interface Owner {
  readonly label: string;
  readonly codes: Codes;
  readonly maxDataLength: number;
  readonly acknowledge: "received" | "delivered";
  readonly delivery: Delivery;
  readonly onRefusal: ChannelOptions["onRefusal"];
}

/** What an attachment needs of its link. */
interface HeldLink {
  readonly number: number;
  readonly buffers: BufferShare;
  buffersFreed(): void;
}

/** An ICP session: one client's hold on one link. It turns what happens there into packets, in the right order. */
export class Attachment implements Sender {
  readonly id: number;
  readonly owner: Owner;
  private readonly link: HeldLink;
  private heldBack: IcpPacket[] = [];
  /** Writes accepted, and those of them that have their outcome. */
  private accepted = 0;
  private settled = 0;
  /** Refused writes, each waiting until the `after` writes accepted before it have their outcome. */
  private readonly refusals: Array<{ readonly after: number; readonly packet: IcpPacket }> = [];
  private waitingExceptions = 0;

  constructor(id: number, owner: Owner, link: HeldLink) {
    this.id = id;
    this.owner = owner;
    this.link = link;
  }

  get waitingRefusals(): number {
    return this.refusals.length;
  }

  delivered(): void {
    this.waitingExceptions = 0;
    this.link.buffers.freeDelivered();
    this.link.buffersFreed();
  }

  message(message: Uint8Array): void {
    const packet = this.received(IcpModifier.data, withSpareBytes(message));
    if (this.owner.delivery.holdsData || this.heldBack.length > 0) {
      this.link.buffers.take("heldBack");
      this.heldBack.push(packet);
    } else {
      this.link.buffers.take("toClient");
      this.send(packet);
    }
  }

  releaseMessages(): void {
    this.link.buffers.move(this.heldBack.length, "heldBack", "toClient");
    for (const packet of this.heldBack) this.send(packet);
    this.heldBack = [];
  }

  /** Sends a `DLI_PROT_RECV_DATA` with no message. */
  notify(modifier: number, fields?: Partial<IcpPacket>): void {
    this.send({ ...this.received(modifier, new Uint8Array(SPARE_BYTES)), ...fields });
  }

  warn(exception: number): void {
    if (this.waitingExceptions++ < MOST_WAITING_EXCEPTIONS) this.notify(exception);
  }

  messageTooLargeForClient(): void {
    this.notify(IcpModifier.data, { iICPStatus: this.owner.codes.DLI_ICP_ERR_OUTBUF_OVERFLOW });
  }

  writeAccepted(): void {
    this.accepted++;
  }

  writeRefused(status: number): void {
    const packet = this.writeFailure(status);
    if (this.settled === this.accepted) this.owner.delivery.answer(packet);
    else this.refusals.push({ after: this.accepted, packet });
  }

  writesAcknowledged(count: number): void {
    const last = this.settled + count;
    while (this.settled < last) {
      const until = Math.min(
        last,
        this.settled + MOST_IN_ONE_ACKNOWLEDGEMENT,
        this.refusals[0]?.after ?? last,
      );
      this.notify(IcpModifier.acknowledged, { usProtSequence: (until - this.settled) << 8 });
      this.link.buffers.move(until - this.settled, "unacknowledged", "finalAck");
      this.settle(until - this.settled);
    }
  }

  /** The link has halted. Of the writes that have no outcome, the first `transmitted` went to the line. */
  writesUnconfirmed(transmitted: number): void {
    const { buffers } = this.link;
    const inDoubt = this.writeFailure(this.owner.codes.DLI_ICP_ERR_RETRY_EXCEEDED);
    const unsent = { ...inDoubt, usProtXParms: [1, 0] };
    const buffered = buffers.queues.unacknowledged;
    buffers.move(buffered, "unacknowledged", "finalAck");
    for (let index = 0; this.settled < this.accepted; index++) {
      if (index < buffered) this.send({ ...(index < transmitted ? inDoubt : unsent) });
      else this.owner.delivery.answer({ ...unsent });
      this.settle(1);
    }
  }

  private settle(count: number): void {
    this.settled += count;
    if (this.refusals[0]?.after !== this.settled) return;
    const due = this.refusals.findLastIndex(({ after }) => after === this.settled) + 1;
    for (const { packet } of this.refusals.splice(0, due)) this.owner.delivery.answer(packet);
  }

  private send(packet: IcpPacket): void {
    this.owner.delivery.send(packet, this);
  }

  private received(iProtModifier: number, data: Uint8Array): IcpPacket {
    return icpPacket({
      usICPCommand: this.owner.codes.DLI_ICP_CMD_READ,
      usProtCommand: this.owner.codes.DLI_PROT_RECV_DATA,
      iProtModifier,
      usProtLinkID: this.link.number,
      usProtSessionID: this.id,
      data,
    });
  }

  private writeFailure(iICPStatus: number): IcpPacket {
    return icpPacket({
      usICPCommand: this.owner.codes.DLI_ICP_CMD_READ,
      iICPStatus,
      usProtCommand: this.owner.codes.DLI_PROT_SEND_NORM_DATA,
      usProtLinkID: this.link.number,
      usProtSessionID: this.id,
    });
  }
}
