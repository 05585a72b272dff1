import {
  bufferReportLayout,
  configTypeLayout,
  encodeStatusReport,
  fromConfigType,
  IcpModifier,
  type IcpPacket,
  icpPacket,
  markedByteOrder,
  SPARE_BYTES,
  statisticsReportLayout,
} from "@ddcmp/codec";
import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { Attachment, type Owner } from "./attachment.ts";
import type { BoardLink } from "./board-link.ts";
import type { Icp } from "./icp.ts";
import { statisticsReport, statusReport } from "./reports.ts";

interface Held {
  readonly link: BoardLink;
  readonly session: Attachment;
}

/** What remains to be done for a request that has to wait for its line. */
type Rest = Effect.Effect<void> | undefined;

const UNKNOWN_COMMAND =
  "no command has these numbers; if the client was built with its site's own include files, give them to --codes";
const NO_SESSION = "no Attach on this channel gave that usProtSessionID";
const IS_ACTIVE = "the link is started; stop it first";
/** Programs from before the maintenance state send `CONFIG_TYPE` without that last word. */
const SHORTEST_CONFIG = SPARE_BYTES + configTypeLayout.size - 2;

/** Carries out one channel's requests (sections 2.2 and 2.5). It knows only that channel's sessions. */
export class Requests {
  /** By session number. */
  readonly held = new Map<number, Held>();
  private readonly icp: Icp;
  private readonly owner: Owner;

  constructor(icp: Icp, owner: Owner) {
    this.icp = icp;
    this.owner = owner;
  }

  isDataWrite(request: IcpPacket): boolean {
    return this.isWrite(request) && request.usProtCommand === this.owner.codes.DLI_PROT_SEND_NORM_DATA;
  }

  handle(request: IcpPacket): Rest {
    const { codes } = this.owner;
    if (this.isDataWrite(request)) return this.write(request);
    if (request.usICPCommand === codes.DLI_ICP_CMD_ATTACH) return this.attach(request);
    const isDetach = request.usICPCommand === codes.DLI_ICP_CMD_DETACH;
    const command = isDetach ? this.detach : this.commandFor(request);
    if (command === undefined) return this.refuse(request, codes.DLI_ICP_ERR_BAD_CMD, UNKNOWN_COMMAND);
    const held = this.held.get(request.usProtSessionID);
    // Table 2-5: Detach leaves the link number unused.
    if (held === undefined || (!isDetach && held.link.number !== request.usProtLinkID)) {
      const cause = held === undefined ? NO_SESSION : `its session holds link ${held.link.number}`;
      return this.refuse(request, codes.DLI_ICP_ERR_BAD_PARMS, cause);
    }
    return command.call(this, request, held);
  }

  free({ link, session }: Held): void {
    if (this.held.delete(session.id)) link.release();
  }

  private isWrite({ usICPCommand }: IcpPacket): boolean {
    const { codes } = this.owner;
    return usICPCommand === codes.DLI_ICP_CMD_WRITE || usICPCommand === codes.DLI_ICP_CMD_WRITE_EXP;
  }

  private commandFor(request: IcpPacket): ((request: IcpPacket, held: Held) => Rest) | undefined {
    const { codes } = this.owner;
    const { usICPCommand, usProtCommand } = request;
    if (usICPCommand === codes.DLI_ICP_CMD_BIND && usProtCommand === codes.DLI_PROT_SEND_BIND)
      return this.start;
    if (usICPCommand === codes.DLI_ICP_CMD_UNBIND && usProtCommand === codes.DLI_PROT_SEND_UNBIND)
      return this.stop;
    if (!this.isWrite(request)) return undefined;
    return {
      [codes.DLI_PROT_CFG_LINK]: this.configure,
      [codes.DLI_PROT_CLR_STATISTICS]: this.clearStatistics,
      [codes.DLI_PROT_GET_BUF_REPORT]: this.reportBuffers,
      [codes.DLI_PROT_GET_STATISTICS_REPORT]: this.reportStatistics,
      [codes.DLI_PROT_GET_STATUS_REPORT]: this.reportStatus,
    }[usProtCommand];
  }

  private write(request: IcpPacket): undefined {
    const held = this.held.get(request.usProtSessionID);
    if (held === undefined) this.refuse(request, this.owner.codes.DLI_ICP_ERR_BAD_PARMS, NO_SESSION);
    else held.link.write(held.session, request);
  }

  private attach(request: IcpPacket): Rest {
    const { codes } = this.owner;
    const reserved = this.icp.reservation(request.usProtLinkID);
    if (reserved !== undefined)
      return this.refuseAloud(
        request,
        codes.DLI_ICP_ERR_MASTER_IN_USE,
        `it is relayed to ${reserved.owner}, and takes no client`,
        { usProtXParms: [1, 0] },
      );
    const claim = (link: BoardLink | undefined): void => {
      if (link === undefined) this.refuse(request, codes.DLI_ICP_ERR_BAD_PARMS, "the board has no such link");
      else if (link.session !== undefined)
        this.refuse(request, codes.DLI_ICP_ERR_MASTER_IN_USE, `${link.session.owner.label} holds the link`);
      else {
        const session = new Attachment(this.icp.newSessionId(), this.owner, link);
        link.session = session;
        this.owner.delivery.tell(link.number, link.driver.health);
        this.held.set(session.id, { link, session });
        this.answer(request, 0, { usProtSessionID: session.id, usProtXParms: [link.buffers.forWrites, 0] });
      }
    };
    return this.orRefuse(request, Effect.map(this.icp.link(request.usProtLinkID), claim));
  }

  private detach(request: IcpPacket, held: Held): Rest {
    const { link } = held;
    return Effect.map(Effect.zipRight(link.stop(link.keepsDtr), link.untilUnused), () => {
      this.free(held);
      this.answer(request, 0, { usProtLinkID: link.number });
    });
  }

  private configure(request: IcpPacket, { link }: Held): Rest {
    const { codes } = this.owner;
    if (link.isActive) return this.refuse(request, codes.DLI_ICP_ERR_LINK_ACTIVE, IS_ACTIVE);
    const badParms = codes.DLI_ICP_ERR_BAD_PARMS;
    const { data, iICPStatus } = request;
    if (data.length < SHORTEST_CONFIG)
      return this.refuse(
        request,
        badParms,
        `Configure Link needs ${SHORTEST_CONFIG} bytes or more: ${SPARE_BYTES} spare ones, then CONFIG_TYPE`,
      );
    const words = new Uint8Array(configTypeLayout.size);
    words.set(data.subarray(SPARE_BYTES, Math.min(SPARE_BYTES + words.length, data.length & ~1)));
    const options = fromConfigType(configTypeLayout.read(words, 0, markedByteOrder(iICPStatus)));
    if (Either.isLeft(options)) return this.refuse(request, badParms, options.left.message);
    return this.orRefuse(
      request,
      Effect.map(link.configure(options.right), () => this.answer(request, 0)),
    );
  }

  private start(request: IcpPacket, { link, session }: Held): Rest {
    if (link.isActive) return this.refuse(request, this.owner.codes.DLI_ICP_ERR_LINK_ACTIVE, IS_ACTIVE);
    this.answer(request, 0);
    return link.start(session);
  }

  private stop(request: IcpPacket, { link, session }: Held): Rest {
    session.releaseMessages();
    this.answer(request, 0, { iProtModifier: IcpModifier.stopped });
    return Effect.map(link.stop(request.iProtModifier !== 0), () => session.notify(IcpModifier.stopped));
  }

  private clearStatistics(request: IcpPacket, held: Held): undefined {
    this.reportStatistics(request, held);
    // Figures that could not be handed over are kept.
    if (statisticsReportLayout.size <= this.owner.maxDataLength) held.link.driver.clearCounters();
  }

  private reportStatistics(request: IcpPacket, { link }: Held): undefined {
    this.report(
      request,
      statisticsReportLayout.encode(statisticsReport(link), markedByteOrder(request.iICPStatus)),
    );
  }

  /** A link can use only its own share of the pool, so that is what is free to whoever asks. */
  private reportBuffers(request: IcpPacket, { link }: Held): undefined {
    const board = this.icp.bufferReport();
    const clientInputQueue = Math.min(0xffff, board.clientInputQueue + link.waiting.length);
    const report = { ...board, free: link.buffers.writeRoom, clientInputQueue };
    this.report(request, bufferReportLayout.encode(report, markedByteOrder(request.iICPStatus)));
  }

  private reportStatus(request: IcpPacket, { link }: Held): undefined {
    this.report(request, encodeStatusReport(statusReport(link), markedByteOrder(request.iICPStatus)));
  }

  private report(request: IcpPacket, data: Uint8Array): void {
    const { codes, maxDataLength } = this.owner;
    if (data.length > maxDataLength)
      this.refuse(
        request,
        codes.DLI_ICP_ERR_OUTBUF_OVERFLOW,
        `the report has ${data.length} bytes, and the client takes ${maxDataLength}`,
      );
    else this.answer(request, 0, { usProtSessionID: 0, data });
  }

  private orRefuse(request: IcpPacket, work: Effect.Effect<void, LineError>): Rest {
    return Effect.catchAll(work, ({ message }) =>
      this.refuseAloud(request, this.owner.codes.DLI_ICP_ERR_BAD_PARMS, message),
    );
  }

  /** For a cause that the client cannot guess from the status. It is logged, unless the client hears of causes. */
  private refuseAloud(
    request: IcpPacket,
    status: number,
    cause: string,
    fields?: Partial<IcpPacket>,
  ): Effect.Effect<void> {
    const { label, onRefusal } = this.owner;
    this.refuse(request, status, cause, fields);
    if (onRefusal !== undefined) return Effect.void;
    return Effect.logWarning(
      `Link ${this.icp.number}.${request.usProtLinkID} refused ${label} with ${status}: ${cause}`,
    );
  }

  private refuse(request: IcpPacket, status: number, cause: string, fields?: Partial<IcpPacket>): undefined {
    this.owner.onRefusal?.(request, status, cause);
    this.answer(request, status, fields);
  }

  private answer(request: IcpPacket, iICPStatus: number, fields?: Partial<IcpPacket>): undefined {
    const { codes, delivery } = this.owner;
    const { usProtCommand, usProtLinkID, usProtSessionID } = request;
    const usICPCommand = this.isWrite(request) ? codes.DLI_ICP_CMD_READ : request.usICPCommand;
    delivery.answer(
      icpPacket({ usICPCommand, iICPStatus, usProtCommand, usProtLinkID, usProtSessionID, ...fields }),
    );
  }
}
