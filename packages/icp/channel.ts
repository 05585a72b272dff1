import {
  type ByteOrder,
  byteOrderMark,
  type Codes,
  IcpModifier,
  type IcpPacket,
  icpPacket,
} from "@ddcmp/codec";
import type { Alarm, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { type BoardChannel, BoardError, type ChannelClient, type ChannelOptions } from "./board.ts";
import type { BoardLink } from "./board-link.ts";
import { Delivery } from "./delivery.ts";
import type { Icp } from "./icp.ts";
import { Requests } from "./requests.ts";
import { SURE_TO_WAIT } from "./waiting-writes.ts";

/** Requests waiting and answers not taken, past which `write` asks for a pause. */
const HIGH_WATER = 256;
/** Requests after that, past which the channel is ended. */
const MOST_OVERRUN = 16_384;

/** What a channel needs of its surroundings. */
export interface ChannelHost {
  readonly icp: Icp;
  readonly codes: Codes;
  readonly timers: Timers;
  readonly fork: (work: Effect.Effect<void>) => Fiber.RuntimeFiber<void>;
  readonly ended: (channel: Channel) => void;
}

/** An embedded board's end of a channel: it takes requests one at a time, and bounds what waits. */
export class Channel implements BoardChannel {
  readonly waitingRoom = SURE_TO_WAIT;
  private readonly host: ChannelHost;
  private readonly client: ChannelClient;
  private readonly byteOrder: ByteOrder | undefined;
  private readonly delivery: Delivery;
  private readonly requests: Requests;
  private readonly expedited: IcpPacket[] = [];
  private readonly ordinary: IcpPacket[] = [];
  /** The request that is waiting for its line. */
  private working: Fiber.RuntimeFiber<void> | undefined;
  private owesDrain = false;
  private overrun = 0;
  /**
   * A writer that waits for a link that has stopped moving is let go on, since its Stop Link, or the end of its
   * connection, may lie behind its writes.
   */
  private isStalled = false;
  private readonly stall: Alarm;
  private ending: Fiber.RuntimeFiber<void> | undefined;

  constructor(host: ChannelHost, options: ChannelOptions, client: ChannelClient) {
    const {
      label = "a local client",
      maxDataLength = Infinity,
      acknowledge = "received",
      onRefusal,
    } = options;
    this.host = host;
    this.client = client;
    this.byteOrder = options.byteOrder;
    this.delivery = new Delivery(host.timers, {
      receive: (packets) => {
        client.receive(packets);
        this.offerDrain();
      },
      health: (link, health) => client.health?.(link, health),
    });
    this.requests = new Requests(host.icp, {
      label,
      maxDataLength,
      acknowledge,
      onRefusal,
      codes: host.codes,
      delivery: this.delivery,
    });
    this.stall = host.timers.alarm((now) => {
      const link = this.fullLink;
      if (link === undefined) return;
      // A client that does not read keeps its own link from moving.
      if (this.delivery.holdsAll) return this.stall.set(now + link.patience);
      this.isStalled = true;
      this.offerDrain();
    });
  }

  write(packet: IcpPacket, expedited = false): boolean {
    if (this.ending !== undefined) return true;
    const isData = this.requests.isDataWrite(packet);
    if (isData && this.working === undefined) this.requests.handle(packet);
    else {
      const iICPStatus = this.byteOrder === undefined ? packet.iICPStatus : byteOrderMark(this.byteOrder);
      const overtakes =
        !isData && (expedited || packet.usICPCommand === this.host.codes.DLI_ICP_CMD_WRITE_EXP);
      const request = icpPacket({ ...packet, iICPStatus, data: new Uint8Array(packet.data) });
      (overtakes ? this.expedited : this.ordinary).push(request);
      this.work();
    }
    this.overrun = this.backlog < HIGH_WATER ? 0 : this.overrun + 1;
    if (this.overrun > MOST_OVERRUN) {
      const message = `The board ended the session: more than ${MOST_OVERRUN} requests were sent without waiting for their answers`;
      this.end(new BoardError({ reason: "session-ended", message }));
    }
    if (this.hasRoom()) return true;
    this.owesDrain = true;
    this.stall.set(this.host.timers.now() + (this.fullLink?.patience ?? Infinity));
    return false;
  }

  confirm(number: number, count: number): void {
    for (const { link } of this.requests.held.values()) if (link.number === number) link.confirm(count);
  }

  pause(what: "all" | "data" = "all"): void {
    this.delivery.setPaused(what);
  }

  resume(): void {
    this.delivery.setPaused(undefined);
    for (const { session } of this.requests.held.values()) session.releaseMessages();
  }

  /** Stops and frees the channel's links. With an error, the client is told. */
  close(error?: BoardError): Effect.Effect<void> {
    return Effect.suspend(() => Fiber.join(this.end(error)));
  }

  /** Takes a link from the client. The channel ends with `error`, unless it holds other links too. */
  giveUp(link: BoardLink, error: BoardError): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      const { requests } = this;
      const held = [...requests.held.values()].find((each) => each.link === link);
      if (held === undefined) return;
      if (requests.held.size === 1) return yield* this.close(error);
      yield* link.stop(false);
      held.session.notify(IcpModifier.stopped);
      this.delivery.flush();
      requests.free(held);
    });
  }

  private get backlog(): number {
    return this.expedited.length + this.ordinary.length + this.delivery.answers;
  }

  private get fullLink(): BoardLink | undefined {
    for (const { link } of this.requests.held.values()) if (link.waiting.isFull) return link;
    return undefined;
  }

  private hasRoom(): boolean {
    const isFull = this.fullLink !== undefined;
    this.isStalled &&= isFull;
    return this.backlog < HIGH_WATER && (!isFull || this.isStalled);
  }

  private work(): void {
    while (this.working === undefined && this.ending === undefined) {
      const request = this.expedited.shift() ?? this.ordinary.shift();
      if (request === undefined) return;
      const rest = this.requests.handle(request);
      const fiber = rest && this.host.fork(rest);
      if (fiber === undefined || fiber.unsafePoll() !== null) continue;
      this.working = fiber;
      fiber.addObserver(() => {
        this.working = undefined;
        this.work();
        this.host.timers.defer(() => this.offerDrain());
      });
    }
  }

  private offerDrain(): void {
    if (!this.owesDrain || this.ending !== undefined || !this.hasRoom()) return;
    this.owesDrain = false;
    this.client.drain();
  }

  private end(error: BoardError | undefined): Fiber.RuntimeFiber<void> {
    // The yield gets us out of any call of the client's.
    this.ending ??= this.host.fork(Effect.zipRight(Effect.yieldNow(), this.tearDown(error)));
    return this.ending;
  }

  private tearDown(error: BoardError | undefined): Effect.Effect<void> {
    const { requests, delivery } = this;
    const stopLinks = Effect.suspend(() =>
      Effect.forEach([...requests.held.values()], ({ link }) => link.stop(false), {
        concurrency: "unbounded",
      }),
    );
    return Effect.gen(this, function* () {
      yield* stopLinks;
      if (this.working !== undefined) {
        // A Detach waits for the client to take its packets, and an Attach brings one more link.
        const { working } = this;
        delivery.flush();
        yield* Fiber.await(working);
        yield* stopLinks;
      }
      // Writes that never had their turn are refused, as their links have stopped.
      for (const request of this.ordinary.splice(0))
        if (requests.isDataWrite(request)) requests.handle(request);
      delivery.flush();
      for (const held of requests.held.values()) requests.free(held);
      this.host.ended(this);
      if (error !== undefined) this.client.closed(error);
    });
  }
}
