import { FreewayStatus, largestWrite, SPARE_BYTES, TSI_HEADER_SIZE, type TsiPacket } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { HEADERS_SIZE, LEAST_BUF_SIZE } from "../defaults.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { PacketPipe, type PacketPipeUser } from "../pipe/packet-pipe.ts";
import { describeBoardPacket, describePacket } from "./describe-packet.ts";
import type { Host } from "./host.ts";
import { Sessions } from "./sessions.ts";

/** Time is counted in ticks, so that a pause of the whole process is not blamed on a client. */
export const TICKS_PER_STALL = 4;

/** The same for a server that is shutting down, which has quicker ticks of its own. */
const QUIET_TICKS_AT_SHUTDOWN = 6;
/** The packet that holds the guide's longest write. */
const GUIDE_BUF_SIZE = HEADERS_SIZE + SPARE_BYTES + largestWrite(1024);
const NOT_TAKEN = "the client did not take its last packets";

type Phase = "unbound" | "offered" | "declined" | "bound" | "ending" | "gone";

const AWAITED: Partial<Record<Phase, string>> = {
  unbound: "a Bind",
  offered: "the answer to the server's Bind",
  declined: "an Unbind",
};

/** One client's connection at the server: the TSI layer, and the ways in which it can end. */
export class Connection implements PacketPipeUser {
  /** Opens when the pipe has gone and the sessions' links are free. */
  readonly finished: Effect.Latch = Effect.unsafeMakeLatch();
  private readonly host: Host;
  private readonly pipe: PacketPipe;
  private readonly sessions: Sessions;
  private phase: Phase = "unbound";
  private ticks = 0;
  private quietTicks = 0;
  private readonly measureInFlight: () => number | undefined;
  private inFlight: number | undefined;
  /** Its links have stopped, and all that is left is for the client to read. */
  private hasSaidAll = false;

  constructor(host: Host, pipe: BytePipe) {
    this.host = host;
    this.measureInFlight = () => pipe.inFlight?.();
    this.pipe = new PacketPipe(pipe, host.maxBufSize, host.defer, this);
    const { trace, board } = host;
    this.pipe.tap = trace && {
      packet: (direction, packet) =>
        trace(pipe.peer, direction, describePacket(board.codes, packet, direction === "sent")),
      icpSent: (header, packet) => trace(pipe.peer, "sent", describeBoardPacket(board.codes, header, packet)),
    };
    this.sessions = new Sessions(host, this.pipe);
    host.log.info("connection opened", { client: pipe.peer });
  }

  /** Counts towards the limit on a packet, a Bind or a farewell that does not finish. */
  tick(): void {
    const { phase, pipe } = this;
    const isWaiting = phase !== "bound" || (pipe.isReading && pipe.unread > 0);
    this.ticks = isWaiting ? this.ticks + 1 : 0;
    if (this.ticks <= TICKS_PER_STALL) return;
    if (phase === "ending") this.drop(NOT_TAKEN);
    else if (pipe.unread > 0) this.drop(`a packet stalled after ${pipe.unread} bytes`);
    else this.drop(`it stalled before ${AWAITED[phase]}`);
  }

  /** Gives up a client that has stopped taking its farewell. */
  tickAtShutdown(): void {
    const before = this.inFlight;
    this.inFlight = this.measureInFlight();
    if (before !== undefined && this.inFlight !== before) this.drained();
    // What the links' stop brought has one tick more to leave.
    if (!this.hasSaidAll) this.quietTicks = Math.min(this.quietTicks + 1, QUIET_TICKS_AT_SHUTDOWN - 2);
    else if (++this.quietTicks >= QUIET_TICKS_AT_SHUTDOWN) this.drop(NOT_TAKEN);
  }

  /** Stops the client's links, sends it what they held, and says goodbye. */
  shutDown(): void {
    this.endAfter(this.sessions.closeAll(FreewayStatus.icpOffline), { _tag: "UnbindForce" });
  }

  /** Closes at once. Without a cause, that is what the client asked for. */
  drop(cause?: string): void {
    if (this.phase === "gone") return;
    this.pipe.destroy();
    this.finish(cause);
  }

  packet(packet: TsiPacket): void {
    const { phase } = this;
    if (phase === "bound") this.ticks = 0;
    if (packet._tag === "Freeway" && phase === "bound") this.sessions.handle(packet);
    else if (packet._tag === "UnbindForce") this.drop();
    else if (packet._tag === "Unbind") this.unbind();
    else if (packet._tag === "Bind" && phase === "unbound")
      this.bind(packet.maxBufSize, packet.maxHeaderLength);
    else if (packet._tag === "Ack" && phase === "offered") this.enter("bound");
    else if (packet._tag === "Nak" && phase === "offered") this.enter("declined");
    else if (phase !== "bound") this.drop(`it sent a ${packet._tag} packet in place of ${AWAITED[phase]}`);
    else if (packet._tag === "Bind") this.drop("it sent a second Bind");
    else if (packet._tag === "Unimplemented") this.nak();
  }

  congestionChanged(): void {
    if (!this.pipe.isCongested) this.pipe.release(this);
    this.sessions.regulate();
  }

  drained(): void {
    this.quietTicks = 0;
    if (this.phase === "ending") this.ticks = 0;
  }

  malformed(cause: string): void {
    this.drop(cause);
  }

  closed(cause: string | undefined): void {
    if (this.phase === "gone") return;
    const isExpected = this.phase === "ending" || (cause === undefined && this.phase === "unbound");
    const how = this.pipe.unread > 0 ? "in the middle of a packet" : "without an Unbind";
    this.finish(isExpected ? undefined : (cause ?? `the client left ${how}`));
  }

  private enter(phase: Phase): void {
    this.phase = phase;
    this.ticks = 0;
  }

  private bind(maxBufSize: number, maxHeaderLength: number): void {
    const { pipe, host } = this;
    if (maxBufSize < LEAST_BUF_SIZE || maxHeaderLength !== TSI_HEADER_SIZE) {
      const cause = `it offers packets of ${maxBufSize} bytes and headers of ${maxHeaderLength}; the server needs at least ${LEAST_BUF_SIZE} and exactly ${TSI_HEADER_SIZE}`;
      host.log.warn("Bind refused", { client: pipe.peer, cause });
      this.endAfter(Effect.void, { _tag: "Nak" });
    } else if (maxBufSize > host.maxBufSize) {
      pipe.send({ _tag: "Bind", maxBufSize: host.maxBufSize, maxHeaderLength });
      this.enter("offered");
    } else {
      if (maxBufSize < GUIDE_BUF_SIZE) {
        const longest = maxBufSize - HEADERS_SIZE - SPARE_BYTES;
        const cause = `its TSI maxBufSize of ${maxBufSize} carries messages of up to ${longest} bytes; the guide's ${largestWrite(1024)} need ${GUIDE_BUF_SIZE}`;
        host.log.warn("small packets", { client: pipe.peer, cause });
      }
      pipe.maxBufSize = maxBufSize;
      pipe.send({ _tag: "Ack" });
      this.enter("bound");
    }
  }

  private unbind(): void {
    if (this.pipe.isCongested || this.sessions.isBusy) this.nak();
    else this.endAfter(this.sessions.closeAll(), { _tag: "Ack" });
  }

  private nak(): void {
    this.pipe.send({ _tag: "Nak" });
    if (this.pipe.isCongested) this.pipe.hold(this);
  }

  private endAfter(work: Effect.Effect<void>, last: TsiPacket): void {
    if (this.phase === "ending" || this.phase === "gone") return;
    this.enter("ending");
    this.pipe.hold("ending");
    this.host.fork(
      Effect.map(work, () => {
        this.pipe.send(last);
        this.pipe.end();
        this.hasSaidAll = true;
      }),
    );
  }

  private finish(cause: string | undefined): void {
    const { log, fork } = this.host;
    this.phase = "gone";
    (cause === undefined ? log.info : log.warn)("connection closed", {
      client: this.pipe.peer,
      cause,
      refusals: this.sessions.refusals.total || undefined,
    });
    const countLost = Effect.sync(() => {
      const { peer: client, unsent: atLeast } = this.pipe;
      // What the system had taken for the client may be lost too, and cannot be counted from here.
      if (atLeast > 0)
        log.warn("messages lost", {
          client,
          atLeast,
          cause: "the peer had been told that they arrived, and the client never got them",
        });
    });
    fork(Effect.ensuring(Effect.zipRight(this.sessions.closeAll(), countLost), this.finished.open));
  }
}
