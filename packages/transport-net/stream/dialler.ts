import { connect, type Socket } from "node:net";
import type { Alarm, Timers } from "@ddcmp/link";
import { describeSocketError, type NetEndpoint } from "../endpoint.ts";

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 5000;
const CONNECT_LIMIT_MS = 10_000;

/** What a dialler asks and reports. */
export interface DiallerOwner {
  wantsConnection(): boolean;
  connected(socket: Socket): void;
  failed(cause: string): void;
}

/** Dials for as long as its owner wants a connection, one attempt at a time, and ever less often. */
export class Dialler {
  private readonly peer: NetEndpoint;
  private readonly timers: Timers;
  private readonly owner: DiallerOwner;
  private readonly alarm: Alarm;
  private attempt: Socket | undefined;
  private waitMs = FIRST_WAIT_MS;

  constructor(peer: NetEndpoint, timers: Timers, owner: DiallerOwner) {
    this.peer = peer;
    this.timers = timers;
    this.owner = owner;
    this.alarm = timers.alarm(() => (this.attempt === undefined ? this.dial() : this.fail("no answer")));
  }

  dial(): void {
    if (this.owner.wantsConnection()) this.dialOnce();
  }

  /** Makes an attempt even if the owner has a connection. */
  dialOnce(): void {
    if (this.attempt !== undefined) return;
    const socket = connect({ ...this.peer, autoSelectFamily: true });
    this.attempt = socket;
    this.alarm.set(this.timers.now() + CONNECT_LIMIT_MS);
    socket.on("error", (error) => {
      if (this.attempt === socket) this.fail(describeSocketError(error));
    });
    socket.once("connect", () => {
      if (this.attempt !== socket) return;
      // Dialling a free port of this machine, the OS can pick that very port to dial from.
      if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
        this.fail("connection refused");
      } else {
        this.attempt = undefined;
        this.alarm.set(Infinity);
        this.owner.connected(socket);
      }
    });
  }

  /** The wait is partly random, so that two ends which keep crossing fall out of step. */
  dialLater(): void {
    if (this.attempt !== undefined) return;
    this.alarm.set(this.timers.now() + this.waitMs * (0.5 + Math.random() / 2));
    this.waitMs = Math.min(this.waitMs * 2, LONGEST_WAIT_MS);
  }

  resetBackOff(): void {
    this.waitMs = FIRST_WAIT_MS;
  }

  stop(): void {
    this.abandon();
    this.alarm.set(Infinity);
    this.resetBackOff();
  }

  private abandon(): void {
    this.attempt?.destroy();
    this.attempt = undefined;
  }

  private fail(cause: string): void {
    this.abandon();
    this.owner.failed(cause);
    this.dialLater();
  }
}
