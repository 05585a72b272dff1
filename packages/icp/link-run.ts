import {
  CircuitExceptionCode,
  type CircuitExceptionName,
  circuitException,
  IcpModifier,
  type IcpPacket,
  icpPacket,
  ReportedControlType,
  readCircuitException,
} from "@ddcmp/codec";
import type { DriverEvent, LinkDriver } from "@ddcmp/link";
import type { Attachment } from "./attachment.ts";
import type { ExceptionLog } from "./exception-log.ts";
import { ExceptionPolicy } from "./exception-policy.ts";

interface Fatal {
  readonly name: CircuitExceptionName;
  /** What its packet says besides. */
  readonly fields: Partial<IcpPacket>;
  readonly message: string;
}

/** The longest message that each side can take. */
export interface SizeLimits {
  readonly board: number;
  readonly client: number;
}

/** One run of a link, from Start Link to its halt: it tells the client what happens, and halts on a fatal exception. */
export class LinkRun {
  /** The client has been sent modifier 9. */
  isUp = false;
  /** Maintenance mode has no start-up, so it is up once the line is ready. */
  private awaitsLine = false;
  /** Reported once the link has halted, after any messages that the station had already accepted. */
  private fatal: Fatal | undefined;
  private readonly policy = new ExceptionPolicy();
  private readonly driver: LinkDriver;
  private readonly session: Attachment;
  private readonly log: ExceptionLog;
  private readonly limits: SizeLimits;

  constructor(driver: LinkDriver, session: Attachment, log: ExceptionLog, limits: SizeLimits) {
    this.driver = driver;
    this.session = session;
    this.log = log;
    this.limits = limits;
  }

  handle(event: DriverEvent): void {
    const exception = this.policy.judge(event, this.isUp);
    if (exception !== undefined) this.raise(exception, event);
    switch (event._tag) {
      case "Message":
        this.lineIsReady();
        this.session.message(event.data);
        break;
      case "Acknowledged":
        this.lineIsReady();
        this.session.writesAcknowledged(event.count);
        break;
      case "Started":
        this.awaitsLine = true;
        if (event.state === "running" || this.driver.line.status().carrier) this.lineIsReady();
        break;
      case "Halted":
        this.session.releaseMessages();
        if (this.fatal !== undefined) this.report(this.fatal);
        this.session.writesUnconfirmed(event.transmitted);
        break;
      case "Carrier":
        if (event.present) this.lineIsReady();
    }
  }

  private get clientLimitsSize(): boolean {
    return this.limits.client < this.limits.board;
  }

  private lineIsReady(): void {
    if (!this.awaitsLine) return;
    this.awaitsLine = false;
    this.isUp = true;
    this.session.notify(IcpModifier.started);
  }

  private raise(name: CircuitExceptionName, event: DriverEvent): void {
    const { code, fatal, message } = circuitException(CircuitExceptionCode[name]);
    if (fatal) {
      const fields = this.particulars(event);
      this.fatal ??= {
        name,
        fields,
        message: readCircuitException(icpPacket({ ...fields, iProtModifier: code })).message,
      };
      if (event._tag !== "Halted") this.driver.halt(`${this.fatal.message} (exception ${code})`);
    } else {
      this.log.record(name, message);
      this.session.warn(code);
    }
  }

  private particulars(event: DriverEvent): Partial<IcpPacket> {
    if (event._tag === "Unexpected" && event.frame !== "DATA")
      return { usProtSequence: ReportedControlType[event.frame] << 8 };
    if (event._tag !== "Refused") return {};
    const { board, client } = this.limits;
    return {
      usProtXParms: [event.size ?? 0, Math.min(board, client)],
      usICPParms: [Number(this.clientLimitsSize), 0, 0],
    };
  }

  private report({ name, message, fields }: Fatal): void {
    if (name === "message-too-large" && this.clientLimitsSize) this.session.messageTooLargeForClient();
    this.log.record(name, message);
    this.session.notify(CircuitExceptionCode[name], fields);
  }
}
