import {
  type ByteOrder,
  type Codes,
  decodeFreewayText,
  FreewayControl,
  type FreewayHeader,
  type FreewayPacket,
  FreewayStatus,
  TSI_HEADER_SIZE,
  type TsiPacket,
} from "@ddcmp/codec";
import { BoardError } from "@ddcmp/icp";
import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as FiberId from "effect/FiberId";
import { isOurServer, LEAST_BUF_SIZE } from "../defaults.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import type { Defer } from "../pipe/defer.ts";
import { PacketPipe, type PacketPipeUser } from "../pipe/packet-pipe.ts";
import type { ChannelHost, RemoteChannel } from "./remote-channel.ts";

const NO_DATA = new Uint8Array(0);
/** Silence is counted in ticks, so that a pause of this process is not blamed on the server. */
export const TICKS_PER_SILENCE = 3;
/** The Client Session ID of the requests that only ask whether the server is there. */
const PROBE = 0;

export interface ConnectionSettings {
  readonly codes: Codes;
  readonly byteOrder: ByteOrder | undefined;
  readonly maxBufSize: number;
  readonly defer: Defer;
}

/** A client's connection: the TSI layer, control requests, and the routing of packets to channels. */
export class Connection implements PacketPipeUser, ChannelHost {
  readonly pipe: PacketPipe;
  readonly codes: Codes;
  readonly byteOrder: ByteOrder | undefined;
  readonly defer: Defer;
  /** By Client Session ID. */
  readonly channels = new Map<number, RemoteChannel>();
  /** Opens when the pipe has gone. */
  readonly finished: Effect.Latch = Effect.unsafeMakeLatch();
  isOurs = false;
  /** It is ours, and has not refused an extended Open. */
  mayExtend = false;
  /** Why it can be used no more. */
  failure: BoardError | undefined;
  private readonly bound = Deferred.unsafeMake<void, BoardError>(FiberId.none);
  private isBound = false;
  /** Who awaits a control response, by Client Session ID. */
  private readonly awaited = new Map<
    number,
    { command: number; answer: Deferred.Deferred<FreewayPacket, BoardError> }
  >();
  private readonly touched = new Set<RemoteChannel>();
  private lastId = PROBE;
  private silentTicks = 0;

  constructor(pipe: BytePipe, { codes, byteOrder, maxBufSize, defer }: ConnectionSettings) {
    this.codes = codes;
    this.byteOrder = byteOrder;
    this.defer = defer;
    this.pipe = new PacketPipe(pipe, maxBufSize, defer, this);
    this.pipe.send({ _tag: "Bind", maxBufSize, maxHeaderLength: TSI_HEADER_SIZE });
  }

  /** Waits for the Bind to be agreed, and learns whose server this is. */
  readonly handshake: Effect.Effect<void, BoardError> = Effect.gen(this, function* () {
    yield* this.bound;
    this.isOurs = isOurServer(yield* this.version);
    this.mayExtend = this.isOurs;
  });

  readonly version: Effect.Effect<string, BoardError> = Effect.suspend(() =>
    Effect.map(this.request(this.controlHeader(FreewayControl.getVersion)), ({ status, data }) =>
      status === FreewayStatus.ok ? decodeFreewayText(data) : "",
    ),
  );

  /** A header with a Client Session ID that is not in use. */
  controlHeader(command: number, clientSession: number = this.newId()): FreewayHeader {
    return { type: this.codes.FW_CONTROL, command, status: FreewayStatus.ok, clientSession, session: 0 };
  }

  /** Sends a control request, and gives its response. */
  request(header: FreewayHeader, data: Uint8Array = NO_DATA): Effect.Effect<FreewayPacket, BoardError> {
    if (this.failure !== undefined) return this.failure;
    const answer = Deferred.unsafeMake<FreewayPacket, BoardError>(FiberId.none);
    this.awaited.set(header.clientSession, { command: header.command, answer });
    this.pipe.send({ _tag: "Freeway", ...header, data });
    return Deferred.await(answer);
  }

  abandon(channel: RemoteChannel): void {
    if (this.channels.get(channel.clientSession) !== channel) return;
    this.channels.delete(channel.clientSession);
    if (channel.session === undefined || this.awaited.has(channel.clientSession)) return;
    const header = channel.header(this.codes.FW_CONTROL, FreewayControl.closeSession);
    this.pipe.send({ _tag: "Freeway", ...header, data: NO_DATA });
  }

  /** Asks a silent server for its version, and gives it up if that brings nothing. */
  tick(): void {
    if (!this.isBound || this.failure !== undefined) return;
    this.silentTicks = this.pipe.isReading ? this.silentTicks + 1 : 0;
    if (this.silentTicks > TICKS_PER_SILENCE + 1) this.lose("it has stopped answering");
    else if (this.silentTicks === 2)
      this.pipe.send({
        _tag: "Freeway",
        ...this.controlHeader(FreewayControl.getVersion, PROBE),
        data: NO_DATA,
      });
  }

  /** Says goodbye. `finished` opens when the server has closed its end too. */
  unbind(): void {
    this.pipe.send({ _tag: "UnbindForce" });
    this.pipe.end();
    this.fail(`The connection to the server at ${this.pipe.peer} has been closed`);
  }

  /** Closes at once, and fails whatever is pending. */
  lose(cause: string): void {
    const { peer } = this.pipe;
    this.pipe.destroy();
    this.fail(
      this.isBound ? `Lost the server at ${peer}: ${cause}` : `Cannot use the server at ${peer}: ${cause}`,
    );
    this.finished.unsafeOpen();
  }

  packet(packet: TsiPacket): void {
    this.silentTicks = 0;
    if (packet._tag === "Unbind") {
      this.pipe.send({ _tag: "Ack" });
      this.pipe.end();
      this.fail(`The server at ${this.pipe.peer} closed the connection`);
    } else if (packet._tag === "UnbindForce") this.lose("it closed the connection");
    else if (!this.isBound) this.negotiate(packet);
    else if (packet._tag === "Freeway") this.route(packet);
  }

  batchEnded(): void {
    for (const channel of this.touched) channel.takeTurn();
    this.touched.clear();
  }

  congestionChanged(): void {
    if (this.pipe.isCongested) return;
    this.silentTicks = 0;
    for (const channel of this.channels.values()) channel.takeTurn();
  }

  malformed(cause: string): void {
    this.lose(cause);
  }

  closed(cause: string | undefined): void {
    const hint = this.isBound
      ? ""
      : "; it may not allow this address, or may need TLS or a client certificate";
    this.lose(`${cause ?? "it closed the connection"}${hint}`);
  }

  private newId(): number {
    do this.lastId = (this.lastId % 0xffff) + 1;
    while (this.channels.has(this.lastId) || this.awaited.has(this.lastId));
    return this.lastId;
  }

  private negotiate(packet: TsiPacket): void {
    const { pipe } = this;
    if (packet._tag === "Bind" && packet.maxBufSize < LEAST_BUF_SIZE) {
      pipe.send({ _tag: "Nak" });
      pipe.send({ _tag: "Unbind" });
      pipe.end();
      this.fail(
        `The server at ${pipe.peer} takes packets of only ${packet.maxBufSize} bytes; ${LEAST_BUF_SIZE} are needed`,
      );
    } else if (packet._tag === "Bind" || packet._tag === "Ack") {
      if (packet._tag === "Bind") {
        pipe.maxBufSize = Math.min(pipe.maxBufSize, packet.maxBufSize);
        pipe.send({ _tag: "Ack" });
      }
      this.isBound = true;
      Deferred.unsafeDone(this.bound, Effect.void);
    } else
      this.lose(
        packet._tag === "Nak" ? "it refused the Bind" : `it answered the Bind with a ${packet._tag} packet`,
      );
  }

  private route(packet: FreewayPacket): void {
    const channel = this.channels.get(packet.clientSession);
    if (packet.type === this.codes.FW_DATA) {
      if (channel === undefined) return;
      const fault = channel.accept(packet);
      if (fault === undefined) this.touched.add(channel);
      else this.lose(fault);
      return;
    }
    const awaited = this.awaited.get(packet.clientSession);
    if (packet.type !== this.codes.FW_CONTROL) {
      this.lose(`it sent a packet of type ${packet.type}; do both ends use the same codes?`);
    } else if (this.isOurs && packet.command === FreewayControl.linkHealth) {
      channel?.acceptHealth(packet.data);
    } else if (awaited?.command === packet.command) {
      this.awaited.delete(packet.clientSession);
      if (channel !== undefined && packet.status === FreewayStatus.ok) channel.session ??= packet.session;
      Deferred.unsafeDone(awaited.answer, Effect.succeed(packet));
    }
  }

  private fail(message: string): void {
    if (this.failure !== undefined) return;
    const failure = new BoardError({ reason: "connection", message });
    this.failure = failure;
    Deferred.unsafeDone(this.bound, failure);
    for (const { answer } of this.awaited.values()) Deferred.unsafeDone(answer, failure);
    this.awaited.clear();
    // A channel that is not yet open fails by its Open.
    for (const channel of this.channels.values()) if (channel.session !== undefined) channel.end(failure);
    this.channels.clear();
  }
}
