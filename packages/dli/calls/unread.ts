import { type Codes, type IcpHeaders, IcpModifier, type IcpPacket, SPARE_BYTES } from "@ddcmp/codec";
import { Fifo } from "@ddcmp/link";

/** The count of a modifier 7 is one byte. */
const MOST_IN_ONE_ACKNOWLEDGEMENT = 255;
/** With this many packets unread, acknowledgements are joined, so that a program that reads late can go on writing. */
const JOIN_AT = 1024;

export const isMessage = (
  codes: Codes,
  { usProtCommand, iProtModifier }: IcpHeaders,
  length: number,
): boolean =>
  usProtCommand === codes.DLI_PROT_RECV_DATA && iProtModifier === IcpModifier.data && length > SPARE_BYTES;

/** Packets that await a read. Messages keep their order, but the rest can be taken from behind them. */
export class Unread {
  messages = 0;
  /** Packets that say that a write was refused or not acknowledged. */
  failedWrites = 0;
  private readonly codes: Codes;
  /** Messages that other packets have been looked for behind. They come before all of `packets`. */
  private readonly passed = new Fifo<IcpPacket>();
  private readonly packets = new Fifo<IcpPacket>();

  constructor(codes: Codes) {
    this.codes = codes;
  }

  get length(): number {
    return this.passed.length + this.packets.length;
  }

  get first(): IcpPacket | undefined {
    return this.passed.at(0) ?? this.packets.at(0);
  }

  isMessage(packet: IcpPacket): boolean {
    return isMessage(this.codes, packet, packet.data.length);
  }

  push(packet: IcpPacket): void {
    this.count(packet, 1);
    if (this.length < JOIN_AT || !this.joinToLast(packet)) this.packets.push(packet);
  }

  shift(): IcpPacket {
    const packet = (this.passed.shift() ?? this.packets.shift()) as IcpPacket;
    this.count(packet, -1);
    return packet;
  }

  /** Takes the first packet that is not a message. */
  shiftOther(): IcpPacket | undefined {
    for (let packet = this.packets.shift(); packet !== undefined; packet = this.packets.shift()) {
      if (this.isMessage(packet)) this.passed.push(packet);
      else {
        this.count(packet, -1);
        return packet;
      }
    }
    return undefined;
  }

  private count(packet: IcpPacket, by: number): void {
    if (this.isMessage(packet)) this.messages += by;
    else if (packet.usProtCommand === this.codes.DLI_PROT_SEND_NORM_DATA && packet.iICPStatus < 0)
      this.failedWrites += by;
  }

  private joinToLast(packet: IcpPacket): boolean {
    const last = this.packets.length > 0 ? this.packets.at(this.packets.length - 1) : undefined;
    const isCount = ({ usProtCommand, iProtModifier, iICPStatus, usProtSessionID }: IcpPacket): boolean =>
      usProtCommand === this.codes.DLI_PROT_RECV_DATA &&
      iProtModifier === IcpModifier.acknowledged &&
      iICPStatus === 0 &&
      usProtSessionID === packet.usProtSessionID;
    if (last === undefined || !isCount(last) || !isCount(packet) || last.usProtLinkID !== packet.usProtLinkID)
      return false;
    const count = (last.usProtSequence >> 8) + (packet.usProtSequence >> 8);
    if (count > MOST_IN_ONE_ACKNOWLEDGEMENT) return false;
    Object.assign(last, { usProtSequence: count << 8 });
    return true;
  }
}
