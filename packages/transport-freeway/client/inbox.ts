import { type Codes, circuitException, IcpModifier, type IcpPacket, isCircuitException } from "@ddcmp/codec";

/** About what a packet takes in memory besides its data. */
const PACKET_OVERHEAD = 256;

/** The packets that have come for a channel and that its client has not been given. It pauses as a board does. */
export class Inbox {
  paused: "all" | "data" | undefined;
  /** Roughly, in bytes. */
  size = 0;
  private readonly codes: Codes;
  private ready: IcpPacket[] = [];
  private heldBack: IcpPacket[] = [];

  constructor(codes: Codes) {
    this.codes = codes;
  }

  add(packet: IcpPacket): void {
    this.size += PACKET_OVERHEAD + packet.data.length;
    if (this.paused !== "data" && this.heldBack.length === 0) this.ready.push(packet);
    else if (this.isMessage(packet)) this.heldBack.push(packet);
    else {
      if (this.isHalt(packet)) this.releaseMessages();
      this.ready.push(packet);
    }
  }

  /** What the client may have now. */
  take(): IcpPacket[] {
    if (this.paused === "all") return [];
    if (this.paused === undefined) this.releaseMessages();
    const { ready } = this;
    this.ready = [];
    for (const { data } of ready) this.size -= PACKET_OVERHEAD + data.length;
    return ready;
  }

  private releaseMessages(): void {
    if (this.heldBack.length === 0) return;
    this.ready = this.ready.concat(this.heldBack);
    this.heldBack = [];
  }

  private isMessage({ usProtCommand, iProtModifier }: IcpPacket): boolean {
    return usProtCommand === this.codes.DLI_PROT_RECV_DATA && iProtModifier === IcpModifier.data;
  }

  /** Whether a packet is part of a link's halt, which must not overtake the messages before it. */
  private isHalt({ usICPCommand, usProtCommand, iProtModifier, iICPStatus }: IcpPacket): boolean {
    const { codes } = this;
    if (usProtCommand === codes.DLI_PROT_RECV_DATA)
      return isCircuitException(iProtModifier)
        ? circuitException(iProtModifier).fatal
        : iProtModifier === IcpModifier.stopped;
    return (
      usICPCommand === codes.DLI_ICP_CMD_UNBIND ||
      usICPCommand === codes.DLI_ICP_CMD_DETACH ||
      iICPStatus === codes.DLI_ICP_ERR_RETRY_EXCEEDED
    );
  }
}
