import { type Codes, IcpModifier, type IcpPacket } from "@ddcmp/codec";

/** What a board owes one session of the `dl*` calls, told from the packets that pass each way. */
export class Ledger {
  /** How many writes a link takes beyond its buffers. */
  waitingRoom = 0;
  private readonly codes: Codes;
  /** By link: the writes that await their outcome, and how many may. An original board does not say, and has no entry. */
  private readonly links = new Map<
    number,
    { readonly session: number; readonly most: number; open: number }
  >();
  private answers = 0;

  constructor(codes: Codes) {
    this.codes = codes;
  }

  /** A command has been sent whose answer does not depend on the peer. */
  get awaitsAnswer(): boolean {
    return this.answers > 0;
  }

  /** How many writes await their outcome. */
  get openWrites(): number {
    return [...this.links.values()].reduce((sum, { open }) => sum + open, 0);
  }

  isData({ usICPCommand, usProtCommand }: IcpPacket): boolean {
    const { DLI_ICP_CMD_WRITE, DLI_ICP_CMD_WRITE_EXP, DLI_PROT_SEND_NORM_DATA } = this.codes;
    const isWrite = usICPCommand === DLI_ICP_CMD_WRITE || usICPCommand === DLI_ICP_CMD_WRITE_EXP;
    return isWrite && usProtCommand === DLI_PROT_SEND_NORM_DATA;
  }

  /** The link that a request is for. A Detach gives only its session. */
  linkOf({ usProtSessionID, usProtLinkID }: IcpPacket): number {
    for (const [link, { session }] of this.links) if (session === usProtSessionID) return link;
    return usProtLinkID;
  }

  hasRoomFor(write: IcpPacket): boolean {
    const account = this.accountOf(write);
    return account === undefined || account.open < account.most;
  }

  sent(request: IcpPacket): void {
    if (this.isData(request)) this.change(request, 1);
    // An original board does not always confirm Start Link.
    else if (request.usProtCommand !== this.codes.DLI_PROT_SEND_BIND) this.answers++;
  }

  received(packet: IcpPacket): void {
    const { codes } = this;
    const {
      usProtCommand: command,
      iProtModifier: modifier,
      iICPStatus: status,
      usProtLinkID: link,
    } = packet;
    if (command === codes.DLI_PROT_RECV_DATA) {
      if (modifier === IcpModifier.acknowledged) this.change(packet, -(packet.usProtSequence >> 8));
      else if (modifier === IcpModifier.stopped) this.answered();
    } else if (command === codes.DLI_PROT_SEND_NORM_DATA) this.change(packet, -1);
    // Stop Link is not over until its modifier 11.
    else if (command !== codes.DLI_PROT_SEND_BIND && (command !== codes.DLI_PROT_SEND_UNBIND || status < 0))
      this.answered();
    const [buffers = 0] = packet.usProtXParms;
    if (packet.usICPCommand === codes.DLI_ICP_CMD_ATTACH && status >= 0 && buffers > 0)
      this.links.set(link, { session: packet.usProtSessionID, most: buffers + this.waitingRoom, open: 0 });
  }

  private accountOf(packet: IcpPacket): { most: number; open: number } | undefined {
    const account = this.links.get(this.linkOf(packet));
    return account?.session === packet.usProtSessionID ? account : undefined;
  }

  private change(packet: IcpPacket, by: number): void {
    const account = this.accountOf(packet);
    if (account !== undefined) account.open = Math.max(0, account.open + by);
  }

  private answered(): void {
    this.answers = Math.max(0, this.answers - 1);
  }
}
