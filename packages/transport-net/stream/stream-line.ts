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
import type * as Scope from "effect/Scope";
import { type NetEndpoint, type NetLine, plainIp, showEndpoint } from "../endpoint.ts";
import type { Connection } from "./connection.ts";
import type { Dialect, DialectHost } from "./dialect.ts";
import { Dialler } from "./dialler.ts";
import { KnownHost, listen } from "./listener.ts";
import { Probe } from "./probe.ts";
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
  private dtr = false;
  private closed = false;
  /** The connection whose carrier the client was last told of. */
  private carrying: Connection | undefined;
  private trouble: string | undefined;
  private stranger: string | undefined;

  constructor(plan: StreamPlan, timers: Timers) {
    const slot = new ClientSlot(plan.name);
    const probe = new Probe();
    this.plan = plan;
    this.name = plan.name;
    this.traits = { modes: plan.controlsPort ? ["async"] : ["sync", "async"], framed: false };
    this.slot = slot;
    this.attach = slot.attach;
    this.caller = plan.dial && plan.listen && new KnownHost(plan.dial.host);
    this.transmitter = new Transmitter(slot, timers, () =>
      this.carrying?.dialect.maySend ? this.carrying : undefined,
    );
    this.transmitter.rate = plan.rate;
    this.transmitter.observe = plan.listen && ((frames) => probe.note(frames));
    this.switchboard = new Switchboard(
      timers,
      (host) => plan.makeDialect(host, timers, this.transmitter.rate),
      {
        changed: () => this.updateCarrier(),
        receive: (bytes) => slot.client?.receive(bytes),
        overrun: () => slot.client?.fault("overrun"),
        probe: (active) => {
          const question = probe.question();
          if (question !== undefined) active.write(question);
          return question !== undefined;
        },
        lost: (connection, cause) => {
          this.trouble = cause;
          if (connection.proven) this.dialler?.resetBackOff();
          this.dialler?.dialLater();
        },
      },
    );
    this.dialler =
      plan.dial &&
      new Dialler(plan.dial, timers, {
        wantsConnection: () => this.dtr && !this.switchboard.isServed,
        connected: (socket) => this.switchboard.add(socket, true),
        failed: (cause) => {
          this.trouble = cause;
        },
      });
  }

  status(): LineStatus {
    return { carrier: this.carrying !== undefined, rate: this.transmitter.rate, detail: this.describe() };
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
      this.transmitter.rate = rate;
      this.switchboard.active?.dialect.setRate?.(rate);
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
    });
  }

  readonly close: Effect.Effect<void> = Effect.gen(this, function* () {
    yield* this.setDtr(false);
    this.closed = true;
    yield* this.switchboard.allClosed;
  });

  answer(socket: Socket): void {
    const ip = plainIp(socket.remoteAddress ?? "");
    if (!this.dtr || ip === "") socket.destroy();
    else if (this.caller?.has(ip) ?? true) this.switchboard.add(socket, false);
    else {
      socket.destroy();
      this.stranger = ip;
      // The peer's name may have moved to this address, in which case its next call is taken.
      void this.caller?.refresh();
    }
  }

  private updateCarrier(): void {
    const { active } = this.switchboard;
    const carrying = active?.dialect.carrier ? active : undefined;
    if (this.carrying !== undefined && this.carrying !== carrying) {
      this.carrying = undefined;
      this.transmitter.abandon();
      this.slot.client?.carrier(false);
    }
    if (this.carrying !== carrying && active === this.switchboard.active) {
      this.carrying = carrying;
      this.stranger = undefined;
      this.slot.client?.carrier(true);
    }
    this.transmitter.wake();
  }

  private describe(): string {
    const { active } = this.switchboard;
    const join = (separator: string, ...parts: Array<string | undefined>): string =>
      parts.filter((part) => part !== undefined).join(separator);
    if (active !== undefined) return join(": ", `connected to ${active.peerName}`, active.dialect.remark);
    const listening = this.listening && `listening on ${showEndpoint(this.listening)}`;
    if (!this.dtr) return join(", but ", listening, "DTR is low");
    const dialling = this.plan.dial && `dialling ${showEndpoint(this.plan.dial)}`;
    const stranger = this.stranger && `turned away ${this.stranger}, which is not the peer`;
    return join("; ", join(": ", join(" and ", listening, dialling), this.trouble), stranger);
  }
}

/** Opens a line over TCP. A port that cannot be bound fails now; a peer that cannot be reached is redialled. */
export const openStreamLine = (plan: StreamPlan): Effect.Effect<NetLine, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const line = new StreamLine(plan, yield* Timers.make);
    yield* Effect.promise(async () => line.caller?.refresh());
    if (plan.listen) line.listening = yield* listen(plan.listen, (socket) => line.answer(socket));
    yield* Effect.addFinalizer(() => line.close);
    const padded = withPadding(line, plan);
    return Object.assign(padded, { listening: line.listening });
  });
