import {
  type CircuitException,
  describeIcpStatus,
  IcpModifier,
  type IcpPacket,
  isCircuitException,
  readCircuitException,
} from "@ddcmp/codec";
import { type Halt, haltByException, STOPPED } from "./errors.ts";
import type { Requests } from "./requests.ts";
import type { Writes } from "./writes.ts";

const RESET: Halt = { reason: "reset", detail: "the board was reset" };

/**
 * The link's state as the client knows it.
 *
 * | State | Meaning |
 * |---|---|
 * | `due` | A start is wanted, and Start Link is not yet sent |
 * | `halting` | Writes may still be on their way to the board, or their outcomes on the way back |
 */
export type CircuitState = "halted" | "due" | "starting" | "running" | "halting";

/**
 * Follows the link through starts and halts. A halt is over once a status request, sent after it, is answered: by
 * then each earlier write has had whatever outcome the board will give it, and none can be mistaken for a later one's.
 */
export class Circuit {
  state: CircuitState = "halted";
  /** Why the link is halted or halting. Undefined before the first start. */
  halt: Halt | undefined;
  /** How many halts are over. */
  halts = 0;
  private startAgain = false;
  private stopWanted = false;
  /** The board refused something, and has not halted the link for it. */
  private stillActive = false;
  private stopsAwaited = 0;
  private fencesAwaited = 0;
  private readonly requests: Requests;
  private readonly outbox: Writes;
  private readonly autoRestart: boolean;
  private readonly onException: (exception: CircuitException) => void;

  constructor(
    requests: Requests,
    outbox: Writes,
    autoRestart: boolean,
    onException: (exception: CircuitException) => void,
  ) {
    this.requests = requests;
    this.outbox = outbox;
    this.autoRestart = autoRestart;
    this.onException = onException;
  }

  private get isActive(): boolean {
    return this.state === "starting" || this.state === "running";
  }

  start(): void {
    if (this.state === "halted" && this.halt?.reason !== "lost") this.state = "due";
    if (this.state !== "halting" || this.startAgain) return;
    this.startAgain = true;
    this.outbox.beginRun();
  }

  sendStart(): void {
    const { DLI_ICP_CMD_BIND, DLI_PROT_SEND_BIND } = this.requests.codes;
    this.state = "starting";
    this.requests.write(DLI_ICP_CMD_BIND, DLI_PROT_SEND_BIND);
  }

  stop(keepDtr: boolean): void {
    if (this.state !== "halting") this.halt = STOPPED;
    this.state = "halting";
    this.stopWanted = true;
    this.startAgain = false;
    this.sendStop(keepDtr);
  }

  /** Nothing more will come from the board. */
  end(halt: Halt): void {
    this.halt = halt;
    this.state = "halted";
    this.outbox.halt(halt, false);
  }

  /** The board has gone, and may come back. A link that was meant to run then starts again. */
  interrupt(halt: Halt): void {
    const isWanted = this.state === "halting" ? this.startAgain || !this.stopWanted : this.state !== "halted";
    if (this.stopWanted) this.halt = STOPPED;
    this.state = isWanted ? "due" : "halted";
    this.startAgain = false;
    this.stopWanted = false;
    this.stillActive = false;
    this.stopsAwaited = 0;
    this.fencesAwaited = 0;
    this.halts++;
    this.outbox.halt(halt, false);
  }

  /** Takes any packet but a received message. Start Link's confirmation is not waited for, as it may never come. */
  handle(packet: IcpPacket): void {
    const { codes } = this.requests;
    const { usProtCommand: command, iICPStatus: status } = packet;
    if (command === codes.DLI_PROT_RECV_DATA) {
      this.notice(packet);
    } else if (command === codes.DLI_PROT_SEND_NORM_DATA && status < 0) {
      this.outbox.refuse(status === codes.DLI_ICP_ERR_RETRY_EXCEEDED && packet.usProtXParms[0] !== 1);
      this.refused("a message", status);
    } else if (command === codes.DLI_PROT_SEND_BIND && status < 0) {
      this.refused("Start Link", status);
    } else if (command === codes.DLI_PROT_SEND_UNBIND && status < 0) {
      this.stopped();
    } else {
      this.requests.answer(packet);
    }
  }

  private notice(packet: IcpPacket): void {
    const { iProtModifier: modifier, iICPStatus: status, usProtSequence } = packet;
    if (modifier === IcpModifier.stopped) {
      this.stopped();
    } else if (isCircuitException(modifier)) {
      this.exception(readCircuitException(packet));
    } else if (status < 0) {
      if (modifier === IcpModifier.acknowledged) this.outbox.refuse(true);
      this.refused(modifier === IcpModifier.started ? "Start Link" : "a message", status);
    } else if (modifier === IcpModifier.acknowledged) {
      this.outbox.acknowledge(usProtSequence >> 8);
    } else if (modifier === IcpModifier.started && this.state === "starting") {
      this.state = "running";
    }
  }

  private exception(exception: CircuitException): void {
    this.onException(exception);
    if (!exception.fatal || !this.haltedByBoard(haltByException(exception))) return;
    if (this.autoRestart && !this.stopWanted) this.start();
  }

  private stopped(): void {
    if (this.stopsAwaited === 0) {
      this.haltedByBoard(RESET);
    } else {
      this.stopsAwaited--;
      this.fence();
    }
  }

  /** Later messages would leave a gap, so the link must halt. The true cause may still follow, as after a reset. */
  private refused(what: string, status: number): void {
    if (!this.isActive) return;
    const cause = describeIcpStatus(this.requests.codes, status);
    this.haltedByBoard({ reason: "refused", detail: `the board refused ${what}: ${cause}` });
    this.stillActive = true;
  }

  /** False if the halt is no news. */
  private haltedByBoard(halt: Halt): boolean {
    if (!this.isActive && !this.stillActive) return false;
    this.state = "halting";
    this.halt = halt;
    this.stillActive = false;
    this.fence();
    return true;
  }

  private sendStop(keepDtr: boolean): void {
    const { DLI_ICP_CMD_UNBIND, DLI_PROT_SEND_UNBIND } = this.requests.codes;
    this.stillActive = false;
    this.stopsAwaited++;
    this.requests.write(DLI_ICP_CMD_UNBIND, DLI_PROT_SEND_UNBIND, undefined, Number(keepDtr));
  }

  private fence(): void {
    this.fencesAwaited++;
    this.requests.ask(this.requests.codes.DLI_PROT_GET_STATUS_REPORT, () => {
      if (--this.fencesAwaited > 0 || this.stopsAwaited > 0) return;
      if (this.stillActive) this.sendStop(true);
      else this.finishHalt();
    });
  }

  private finishHalt(): void {
    const { halt = STOPPED, startAgain } = this;
    this.state = startAgain ? "due" : "halted";
    if (this.stopWanted) this.halt = STOPPED;
    this.startAgain = false;
    this.stopWanted = false;
    this.halts++;
    this.outbox.halt(halt, startAgain);
  }
}
