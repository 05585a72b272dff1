import {
  decodeFreewayText,
  describeFreewayStatus,
  encodeFreewayText,
  FreewayControl,
  type FreewayPacket,
  FreewayStatus,
} from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { SERVER_VERSION } from "../defaults.ts";
import { decodeOpening, encodeGrant, type Opening, wordAt } from "../extension.ts";
import type { PacketPipe } from "../pipe/packet-pipe.ts";
import { statusOfError } from "../statuses.ts";
import type { Host } from "./host.ts";
import { RefusalLog } from "./refusal-log.ts";
import { ServedSession } from "./served-session.ts";

const NO_DATA = new Uint8Array(0);
const VERSION = encodeFreewayText(SERVER_VERSION);
const LONGEST_NAME = 45;
const USE_CODES = "; if the client was built with its site's own include files, give them to --codes";

const boardNamed = (data: Uint8Array): number | undefined => {
  const name = decodeFreewayText(data.subarray(0, LONGEST_NAME + 1));
  const digits = /^icp(\d{1,5})$/i.exec(name)?.[1];
  return digits === undefined ? undefined : Number(digits);
};

/** The Freeway layer of one connection. It knows only the sessions that this connection opened. */
export class Sessions {
  readonly refusals: RefusalLog;
  private readonly host: Host;
  private readonly pipe: PacketPipe;
  private readonly open = new Map<number, ServedSession>();
  private readonly closing = new Set<ServedSession>();
  /** Held by an Open or a reset, during which nothing more is read. */
  private readonly turn = Effect.unsafeMakeSemaphore(1);

  constructor(host: Host, pipe: PacketPipe) {
    this.host = host;
    this.pipe = pipe;
    this.refusals = new RefusalLog(host.log);
  }

  /** Something is still to be done, or to be delivered. */
  get isBusy(): boolean {
    return this.closing.size > 0 || [...this.open.values()].some(({ holdsMessages }) => holdsMessages);
  }

  handle(request: FreewayPacket): void {
    const { codes } = this.host.board;
    if (request.type === codes.FW_CONTROL) this.control(request);
    else {
      const status = request.type === codes.FW_DATA ? this.write(request) : FreewayStatus.badType;
      if (status !== FreewayStatus.ok) this.refuse(request, status, request.data);
    }
  }

  /** Follows a change in the connection's congestion. */
  regulate(): void {
    if (!this.pipe.isCongested) this.pipe.release(this);
    for (const session of this.open.values()) session.regulate();
  }

  /** Ends every session, and tells the client so if there is a status to tell. */
  closeAll(status?: number): Effect.Effect<void> {
    const close = (session: ServedSession): Effect.Effect<void> =>
      Effect.map(session.close, () => {
        if (this.open.delete(session.header.session) && status !== undefined) session.announceEnd(status);
      });
    return this.turn.withPermits(1)(
      Effect.suspend(() =>
        Effect.forEach([...this.open.values(), ...this.closing], close, {
          concurrency: "unbounded",
          discard: true,
        }),
      ),
    );
  }

  private write(request: FreewayPacket): number {
    const { FW_ICP_WRITE, FW_ICP_WRITE_EXP } = this.host.board.codes;
    const expedited = request.command === FW_ICP_WRITE_EXP;
    if (!expedited && request.command !== FW_ICP_WRITE) return FreewayStatus.badCommand;
    return this.open.get(request.session)?.write(request, expedited) ?? FreewayStatus.badSession;
  }

  private control(request: FreewayPacket): void {
    const { command, data } = request;
    if (command === FreewayControl.openSession) this.openNamed(request, data, Infinity);
    else if (command === FreewayControl.openLimitedSession)
      this.openNamed(request, data.subarray(2), wordAt(data, 0));
    else if (command === FreewayControl.openExtendedSession) this.openSession(request, decodeOpening(data));
    else if (command === FreewayControl.confirmMessages) this.confirm(request);
    else if (command === FreewayControl.closeSession) this.closeSession(request);
    else if (command === FreewayControl.getVersion) this.answer(request, FreewayStatus.ok, VERSION);
    else if (command === FreewayControl.resetIcp) this.reset(request);
    else if (command === FreewayControl.holdMessages || command === FreewayControl.releaseMessages)
      this.setHold(request);
    else this.refuse(request, FreewayStatus.badCommand);
  }

  private openNamed(request: FreewayPacket, name: Uint8Array, maxDataLength: number): undefined {
    const board = boardNamed(name);
    if (board === undefined) return this.refuse(request, FreewayStatus.unknownIcp);
    this.openSession(request, { board, maxDataLength, features: 0, label: "" });
  }

  private openSession(request: FreewayPacket, opening: Opening): undefined {
    const { host, pipe } = this;
    const { board } = opening;
    const id = host.table.take(board);
    if (id === undefined) return this.refuse(request, FreewayStatus.sessionTableFull);
    const session = new ServedSession(host, pipe, opening, id, request.clientSession);
    this.inTurn(
      Effect.matchEffect(session.open(this.refusals), {
        onFailure: (error) =>
          Effect.map(session.close, () =>
            this.refuse(request, statusOfError(error, FreewayStatus.icpNotOperational)),
          ),
        onSuccess: (grant) =>
          Effect.sync(() => {
            this.open.set(id, session);
            const isExtended = request.command === FreewayControl.openExtendedSession;
            this.answer(
              { ...request, session: id },
              FreewayStatus.ok,
              isExtended ? encodeGrant(grant) : VERSION,
            );
            host.log.info("session opened", { ...session.who, session: id, board });
          }),
      }),
    );
  }

  private closeSession(request: FreewayPacket): undefined {
    const session = this.open.get(request.session);
    if (session?.header.clientSession !== request.clientSession)
      return this.refuse(request, FreewayStatus.badSession);
    this.open.delete(request.session);
    this.closing.add(session);
    this.host.fork(
      Effect.map(session.close, () => {
        this.closing.delete(session);
        this.answer(request, FreewayStatus.ok);
        this.host.log.info("session closed", { ...session.who, session: request.session });
      }),
    );
  }

  private confirm(request: FreewayPacket): undefined {
    const { data } = request;
    const session = this.open.get(request.session);
    if (session === undefined) return this.refuse(request, FreewayStatus.badSession);
    session.confirm(wordAt(data, 0), wordAt(data, 1) * 0x10000 + wordAt(data, 2));
  }

  private setHold(request: FreewayPacket): undefined {
    const session = this.open.get(request.session);
    if (session === undefined) return this.refuse(request, FreewayStatus.badSession);
    session.holdsMessages = request.command === FreewayControl.holdMessages;
    session.regulate();
  }

  private reset(request: FreewayPacket): undefined {
    const { host } = this;
    const board = boardNamed(request.data);
    if (board === undefined) return this.refuse(request, FreewayStatus.unknownIcp);
    const own = [...this.open.values(), ...this.closing].filter((session) => session.board === board).length;
    const reset = Effect.match(host.board.reset(board), {
      onFailure: (error) => this.refuse(request, statusOfError(error, FreewayStatus.icpNotOperational)),
      onSuccess: () => {
        this.answer(request, FreewayStatus.ok);
        host.log.info("board reset", { client: this.pipe.peer, board });
      },
    });
    const refuse = Effect.sync(() => this.refuse(request, FreewayStatus.resetRefused));
    this.inTurn(Effect.flatMap(host.mayReset(board, own), (may) => (may ? reset : refuse)));
  }

  private inTurn(work: Effect.Effect<void>): void {
    this.pipe.hold(work);
    const release = Effect.sync(() => this.pipe.release(work));
    this.host.fork(Effect.ensuring(this.turn.withPermits(1)(work), release));
  }

  private refuse(request: FreewayPacket, status: number, data?: Uint8Array): undefined {
    this.answer(request, status, data);
    const { type, command, session } = request;
    const isUnknown = status === FreewayStatus.badType || status === FreewayStatus.badCommand;
    const isOpen = type === this.host.board.codes.FW_CONTROL && command === FreewayControl.openSession;
    this.refusals.note({
      client: this.pipe.peer,
      session,
      usFWPacketType: type,
      usFWCommand: command,
      name: isOpen ? decodeFreewayText(request.data.subarray(0, LONGEST_NAME)) : undefined,
      bytes: request.data.length,
      status,
      cause: describeFreewayStatus(status) + (isUnknown ? USE_CODES : ""),
    });
  }

  private answer(request: FreewayPacket, status: number, data: Uint8Array = NO_DATA): void {
    this.pipe.send({ ...request, status, data });
    // The board bounds what it sends, but answers to a client that does not read would pile up here.
    if (this.pipe.isCongested) this.pipe.hold(this);
  }
}
