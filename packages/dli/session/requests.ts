import {
  type ByteOrder,
  byteOrderMark,
  type Codes,
  type IcpPacket,
  icpPacket,
  SPARE_BYTES,
} from "@ddcmp/codec";
import type { BoardChannel } from "@ddcmp/icp";

/** A board serves both orders. This is that of the one original client whose packet we have. */
export const BYTE_ORDER: ByteOrder = "little";

/** Callers wait beyond this many, so that those who time out on a silent board leave no pile. */
const MAX_UNANSWERED = 32;

/** Builds a session's requests, and gives each answer to the one who asked. */
export class Requests {
  readonly codes: Codes;
  channel: BoardChannel | undefined;
  /** From the answer to Attach. */
  sessionId = 0;
  /** False from when the channel asks for a rest until it drains. */
  writable = true;
  /** How many writes may await their outcome. */
  credit = 1;
  readonly link: number;
  private readonly unanswered: Array<{ command: number; answer: (packet: IcpPacket) => void }> = [];
  /** The channel copies what is written, so one buffer serves every message. */
  private scratch = new Uint8Array(0);

  constructor(codes: Codes, link: number) {
    this.codes = codes;
    this.link = link;
  }

  get awaitsAnswer(): boolean {
    return this.unanswered.length > 0;
  }

  get canAsk(): boolean {
    return this.unanswered.length < MAX_UNANSWERED;
  }

  connect(channel: BoardChannel | undefined): void {
    this.channel = channel;
    this.sessionId = 0;
    this.writable = true;
    this.unanswered.length = 0;
  }

  write(usICPCommand: number, usProtCommand: number, data?: Uint8Array, iProtModifier = 0): void {
    const packet = icpPacket({
      usICPCommand,
      iICPStatus: byteOrderMark(BYTE_ORDER),
      usProtCommand,
      iProtModifier,
      usProtLinkID: this.link,
      usProtSessionID: this.sessionId,
      data,
    });
    if (this.channel?.write(packet) === false) this.writable = false;
  }

  hasRoom(written: number): boolean {
    return this.writable && written < this.credit;
  }

  put(message: Uint8Array): void {
    const length = SPARE_BYTES + message.length;
    if (this.scratch.length < length) this.scratch = new Uint8Array(length);
    this.scratch.set(message, SPARE_BYTES);
    const data = length === this.scratch.length ? this.scratch : this.scratch.subarray(0, length);
    this.write(this.codes.DLI_ICP_CMD_WRITE, this.codes.DLI_PROT_SEND_NORM_DATA, data);
  }

  /** Sends a command that has exactly one answer. */
  ask(command: number, answer: (packet: IcpPacket) => void, data?: Uint8Array): void {
    const { DLI_ICP_CMD_ATTACH, DLI_ICP_CMD_DETACH, DLI_ICP_CMD_WRITE } = this.codes;
    const isIcpCommand = command === DLI_ICP_CMD_ATTACH || command === DLI_ICP_CMD_DETACH;
    this.unanswered.push({ command, answer });
    this.write(isIcpCommand ? command : DLI_ICP_CMD_WRITE, command, data);
  }

  answer(packet: IcpPacket): void {
    const at = this.unanswered.findIndex(({ command }) => command === packet.usProtCommand);
    if (at !== -1) this.unanswered.splice(at, 1)[0]?.answer(packet);
  }
}
