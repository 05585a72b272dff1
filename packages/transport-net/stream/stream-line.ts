import type { Socket } from "node:net";
import {
  ClientSlot,
  type Line,
  LineError,
  type LineSettings,
  type LineStatus,
  type LineTraits,
  type Padding,
  Timers,
  withPadding,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Runtime from "effect/Runtime";
import type * as Scope from "effect/Scope";
import { isLoopback, type NetEndpoint, type NetLine, plainIp, showEndpoint } from "../endpoint.ts";
import { CallerLog } from "./caller-log.ts";
import type { Connection } from "./connection.ts";
import type { Dialect, DialectHost } from "./dialect.ts";
import { Dialler } from "./dialler.ts";
import { KnownHost, listen } from "./listener.ts";
import { Switchboard } from "./switchboard.ts";
import { Transmitter } from "./transmitter.ts";

export const MAX_RATE = 1_000_000_000;

/** What sets one kind of line over TCP apart from another. */
export interface StreamPlan extends Padding {
  readonly name: string;
  readonly dial?: NetEndpoint;
  readonly listen?: NetEndpoint;
  readonly rate?: number;
  /** The line controls a serial port: it is asynchronous, and its rate can be configured. */
  readonly controlsPort?: boolean;
  readonly makeDialect: (host: DialectHost, timers: Timers, rate: number | undefined) => Dialect;
}

/** A line that dials, listens or both, and outlives its connections. */
class StreamLine implements Line {
  readonly name: string;
  readonly traits: LineTraits;
  readonly attach: Line["attach"];
  readonly switchboard: Switchboard;
  listening: NetEndpoint | undefined;
  /** Who may call. Anybody, if the line has no peer to dial. */
  readonly caller: KnownHost | undefined;
  private readonly plan: StreamPlan;
  private readonly slot: ClientSlot;
  private readonly transmitter: Transmitter;
  private readonly dialler: Dialler | undefined;
  private readonly callerLog: CallerLog;
  /** The rate that was asked for. The transmitter keeps to the true one. */
  private rate: number | undefined;
  private dtr = false;
  private closed = false;
  /** The connection whose carrier the client was last told of. */
  private carrying: Connection | undefined;
  private isHandingOver = false;
  private trouble: string | undefined;
  private stranger: string | undefined;

  constructor(plan: StreamPlan, timers: Timers, log: (text: string) => void) {
    const slot = new ClientSlot(plan.name);
    this.plan = plan;
    this.name = plan.name;
    this.traits = { modes: plan.controlsPort ? ["async"] : ["sync", "async"], framed: false };
    this.slot = slot;
    this.attach = slot.attach;
    this.caller = plan.dial && plan.listen && new KnownHost(plan.dial.host);
    this.transmitter = new Transmitter(slot, timers, () =>
      this.carrying?.dialect.maySend ? this.carrying : undefined,
    );
    this.callerLog = new CallerLog(timers, log);
    this.rate = plan.rate;
    this.transmitter.rate = plan.rate;
    this.transmitter.observe = (frames, endsAt) => this.switchboard.sending(frames, endsAt);
    this.switchboard = new Switchboard(timers, (host) => plan.makeDialect(host, timers, this.rate), {
      changed: () => this.updateCarrier(),
      receive: (bytes) => slot.client?.receive(bytes),
      overrun: () => slot.client?.fault("overrun"),
      silent: () => this.dialler?.dialOnce(),
      turnedAway: ({ peerName }) => this.callerLog.turnedAway(peerName, "the line is in use"),
      lost: (connection, cause) => {
        this.trouble = cause;
        if (connection.proven) this.dialler?.resetBackOff();
        this.dialler?.dialLater();
      },
    });
    this.dialler =
      plan.dial &&
      new Dialler(plan.dial, timers, {
        wantsConnection: () => this.dtr && !this.switchboard.isServed,
        connected: (socket) => this.switchboard.add(socket, true),
        failed: (cause) => {
          this.trouble = cause;
          slot.client?.statusChanged?.();
        },
      });
  }

  status(): LineStatus {
    const { active } = this.switchboard;
    const hints = active?.dialect.hints(active.proven);
    return {
      carrier: this.carrying !== undefined,
      rate: this.transmitter.rate,
      detail: this.describe(),
      ...(active?.dialect.portRate === "unknown" && { rateIsUnknown: true }),
      ...(this.isHandingOver && { isHandingOver: true }),
      ...(hints && { hints }),
      ...(active?.dialect.trouble && { trouble: active.dialect.trouble }),
    };
  }

  wake(): void {
    this.transmitter.wake();
  }

  configure({ rate, lineMode }: LineSettings): Effect.Effect<void, LineError> {
    if (!this.plan.controlsPort) return Effect.void;
    const refuse = (cause: string) =>
      new LineError({ reason: "unsupported", message: `${this.name} ${cause}` });
    if (lineMode === "sync") return refuse("can only be asynchronous");
    if (rate === undefined) return Effect.void;
    if (!(Number.isInteger(rate) && rate >= 1 && rate <= MAX_RATE))
      return refuse(`cannot run at ${rate} bit/s`);
    return Effect.sync(() => {
      this.rate = rate;
      this.switchboard.active?.dialect.setRate?.(rate);
      this.updateRate();
    });
  }

  setDtr(high: boolean): Effect.Effect<void> {
    return Effect.sync(() => {
      if (high === this.dtr || this.closed) return;
      this.dtr = high;
      this.trouble = undefined;
      if (high) this.dialler?.dial();
      else {
        this.dialler?.stop();
        this.switchboard.hangUp();
      }
      this.slot.client?.statusChanged?.();
    });
  }

  readonly close: Effect.Effect<void> = Effect.gen(this, function* () {
    yield* this.setDtr(false);
    this.closed = true;
    yield* this.switchboard.allClosed;
  });

  answer(socket: Socket): void {
    const ip = plainIp(socket.remoteAddress ?? "");
    const turnAway = (reason: string): void => {
      this.callerLog.turnedAway(showEndpoint({ host: ip, port: socket.remotePort ?? 0 }), reason);
      socket.destroy();
    };
    if (ip === "" || this.closed) socket.destroy();
    else if (!this.dtr) turnAway("the link is not started");
    else if (this.caller?.has(ip) ?? true) this.switchboard.add(socket, false);
    else {
      turnAway(`the peer is ${this.plan.dial?.host}`);
      this.stranger = ip;
      this.slot.client?.statusChanged?.();
      // The peer's name may have moved to this address, in which case its next call is taken.
      void this.caller?.refresh();
    }
  }

  private updateRate(): void {
    const rate = this.switchboard.active?.dialect.portRate ?? this.rate;
    this.transmitter.rate = rate === "unknown" ? undefined : rate;
  }

  private updateCarrier(): void {
    this.updateRate();
    const { active } = this.switchboard;
    const carrying = active?.dialect.carrier ? active : undefined;
    if (this.carrying !== undefined && this.carrying !== carrying) {
      // A caller that has not spoken may be anybody.
      this.isHandingOver = carrying !== undefined && (carrying.proven || carrying.dialled);
      this.carrying = undefined;
      this.transmitter.abandon();
      this.slot.client?.carrier(false);
    }
    if (this.carrying !== carrying && active === this.switchboard.active) {
      this.carrying = carrying;
      this.stranger = undefined;
      this.slot.client?.carrier(true);
    }
    this.isHandingOver = false;
    this.slot.client?.statusChanged?.();
    this.transmitter.wake();
  }

  private describe(): string {
    const { active } = this.switchboard;
    const join = (separator: string, ...parts: Array<string | undefined>): string =>
      parts.filter((part) => part !== undefined).join(separator);
    const isChanging = active?.dialect.carrier === true && active !== this.carrying;
    if (isChanging) return `changing to a new connection, with ${active.peerName}`;
    if (active !== undefined) return join(": ", `connected to ${active.peerName}`, active.dialect.remark);
    const listening = this.listening && `listening on ${showEndpoint(this.listening)}`;
    if (!this.dtr) return join(", but ", listening, "DTR is low");
    const dialling = this.plan.dial && `dialling ${showEndpoint(this.plan.dial)}`;
    const stranger = this.stranger && `turned away ${this.stranger}, which is not the peer`;
    return join("; ", join(": ", join(" and ", listening, dialling), this.trouble), stranger, this.advice);
  }

  /** Two ends that both listen wait for ever. */
  private get advice(): string | undefined {
    if (this.plan.dial !== undefined || this.listening === undefined) return undefined;
    const { host, port } = this.listening;
    const reach =
      isLoopback(host) || host === "localhost"
        ? ` from this machine, unless we listen on 0.0.0.0:${port}`
        : "";
    return `the other end must dial it${reach}`;
  }
}

/** Opens a line over TCP. A port that cannot be bound fails now; a peer that cannot be reached is redialled. */
export const openStreamLine = (plan: StreamPlan): Effect.Effect<NetLine, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const run = Runtime.runFork(yield* Effect.runtime<never>());
    const log = (text: string): void => void run(Effect.logWarning(`${plan.name} ${text}`));
    const line = new StreamLine(plan, yield* Timers.make, log);
    yield* Effect.promise(async () => line.caller?.refresh());
    if (plan.listen) line.listening = yield* listen(plan.listen, (socket) => line.answer(socket));
    yield* Effect.addFinalizer(() => line.close);
    const padded = withPadding(line, plan);
    return Object.assign(padded, { listening: line.listening });
  });
