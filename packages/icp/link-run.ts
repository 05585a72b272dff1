import {
  CircuitExceptionCode,
  type CircuitExceptionName,
  IcpModifier,
  ReportedControlType,
} from "@ddcmp/codec";
import type { DriverEvent, HaltReason, LinkDriver } from "@ddcmp/link";
import type { Attachment } from "./attachment.ts";
import type { ExceptionLog } from "./exception-log.ts";

interface Fatal {
  readonly name: CircuitExceptionName;
  readonly highByte?: number;
}

const HALTS: Record<HaltReason, Fatal | undefined> = {
  stopped: undefined,
  "peer-restarted": { name: "start-received" },
  "peer-in-maintenance": { name: "maintenance-received" },
};

/** The guide's policy (section 2.6) for one run of a link, from Start Link to its halt. */
export class LinkRun {
  /** The client has been sent modifier 9. */
  isUp = false;
  /** Maintenance mode has no start-up, so it is up once the line is ready. */
  private awaitsLine = false;
  private lostCarrier = false;
  /** Reported once the link has halted, after any messages that the station had already accepted. */
  private fatal: Fatal | undefined;
  private readonly driver: LinkDriver;
  private readonly session: Attachment;
  private readonly log: ExceptionLog;
  /** The client's buffers are smaller than the board's, so they decide what is too large. */
  private readonly clientLimitsSize: boolean;

  constructor(driver: LinkDriver, session: Attachment, log: ExceptionLog, clientLimitsSize: boolean) {
    this.driver = driver;
    this.session = session;
    this.log = log;
    this.clientLimitsSize = clientLimitsSize;
  }

  handle(event: DriverEvent): void {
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
        this.reportFatal(this.fatal ?? HALTS[event.reason]);
        this.session.writesUnconfirmed(event.transmitted);
        break;
      case "Threshold":
        if (event.kind === "reps-sent") this.warn("not-responding");
        else if (event.kind === "naks-received") this.warn("retry-limit");
        break;
      case "Refused":
        if (event.reason === "no-buffer") this.warn("no-buffer");
        else this.halt({ name: "message-too-large" });
        break;
      case "Unexpected":
        if (event.frame === "DATA") this.warn("data-in-maintenance");
        else this.halt({ name: "control-in-maintenance", highByte: ReportedControlType[event.frame] });
        break;
      case "Carrier":
        this.carrierChanged(event.present);
    }
  }

  private lineIsReady(): void {
    if (!this.awaitsLine) return;
    this.awaitsLine = false;
    this.isUp = true;
    this.session.notify(IcpModifier.started);
  }

  private carrierChanged(present: boolean): void {
    if (!present) {
      this.lostCarrier = this.isUp;
      this.warn("carrier-lost");
    } else if (this.lostCarrier) this.halt({ name: "carrier-restored" });
    else this.lineIsReady();
  }

  private warn(name: CircuitExceptionName): void {
    this.log.record(name);
    this.session.warn(CircuitExceptionCode[name]);
  }

  private halt(fatal: Fatal): void {
    this.fatal ??= fatal;
    this.driver.halt();
  }

  private reportFatal(fatal: Fatal | undefined): void {
    if (fatal === undefined) return;
    if (fatal.name === "message-too-large" && this.clientLimitsSize) this.session.messageTooLargeForClient();
    this.log.record(fatal.name);
    this.session.notify(CircuitExceptionCode[fatal.name], fatal.highByte);
  }
}
