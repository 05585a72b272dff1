import {
  decodeFreewayText,
  describeFreewayStatus,
  encodeFreewayText,
  FreewayControl,
  type FreewayPacket,
  FreewayStatus,
} from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { HEADERS_SIZE, SERVER_VERSION } from "../defaults.ts";
import type { PacketPipe } from "../pipe/packet-pipe.ts";
import { statusOfError } from "../statuses.ts";
import type { Host } from "./host.ts";
import { ServedSession } from "./served-session.ts";

const NO_DATA = new Uint8Array(0);
const VERSION = encodeFreewayText(SERVER_VERSION);
const LONGEST_NAME = 45;
/** A client that repeats a mistake must not fill the log. */
const MOST_LOGGED_REFUSALS = 10;

const boardNamed = (data: Uint8Array): number | undefined => {
  const name = decodeFreewayText(data.subarray(0, LONGEST_NAME + 1));
  const digits = /^icp(\d{1,5})$/i.exec(name)?.[1];
  return digits === undefined ? undefined : Number(digits);
};

/** The Freeway layer of one connection. It knows only the sessions that this connection opened. */
export class Sessions {
  private readonly host: Host;
  private readonly pipe: PacketPipe;
  private readonly open = new Map<number, ServedSession>();
  private readonly closing = new Set<ServedSession>();
  /** Held by an Open or a reset, during which nothing more is read. */
  private readonly turn = Effect.unsafeMakeSemaphore(1);
  private refusals = 0;

  constructor(host: Host, pipe: PacketPipe) {
    this.host = host;
    this.pipe = pipe;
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
    if (command === FreewayControl.openSession) this.openSession(request, data, Infinity);
    else if (command === FreewayControl.openLimitedSession)
      this.openSession(request, data.subarray(2), ((data[0] ?? 0) << 8) | (data[1] ?? 0));
    else if (command === FreewayControl.closeSession) this.closeSession(request);
    else if (command === FreewayControl.getVersion) this.answer(request, FreewayStatus.ok, VERSION);
    else if (command === FreewayControl.resetIcp) this.reset(request);
    else if (command === FreewayControl.holdMessages || command === FreewayControl.releaseMessages)
      this.setHold(request);
    else this.refuse(request, FreewayStatus.badCommand);
  }

  private openSession(request: FreewayPacket, name: Uint8Array, limit: number): undefined {
    const { host, pipe } = this;
    const board = boardNamed(name);
    if (board === undefined) return this.refuse(request, FreewayStatus.unknownIcp);
    const id = host.table.take(board);
    if (id === undefined) return this.refuse(request, FreewayStatus.sessionTableFull);
    const session = new ServedSession(host, pipe, board, id, request.clientSession);
    this.inTurn(
      Effect.matchEffect(session.open(Math.min(limit, pipe.maxBufSize - HEADERS_SIZE)), {
        onFailure: (error) =>
          Effect.map(session.close, () =>
            this.refuse(request, statusOfError(error, FreewayStatus.icpNotOperational)),
          ),
        onSuccess: () =>
          Effect.sync(() => {
            this.open.set(id, session);
            this.answer({ ...request, session: id }, FreewayStatus.ok, VERSION);
            host.log.info("session opened", { client: pipe.peer, session: id, board });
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
        this.host.log.info("session closed", { client: this.pipe.peer, session: request.session });
      }),
    );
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
    if (this.refusals++ >= MOST_LOGGED_REFUSALS) return;
    this.host.log.warn("request refused", { client: this.pipe.peer, cause: describeFreewayStatus(status) });
  }

  private answer(request: FreewayPacket, status: number, data: Uint8Array = NO_DATA): void {
    this.pipe.send({ ...request, status, data });
    // The board bounds what it sends, but answers to a client that does not read would pile up here.
    if (this.pipe.isCongested) this.pipe.hold(this);
  }
}
