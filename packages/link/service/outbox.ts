import type { HaltReason, StationEvent } from "../station/events.ts";
import { Fifo } from "../station/fifo.ts";
import type { LinkDriver } from "./driver.ts";
import { UnconfirmedError } from "./errors.ts";
import { Signal } from "./signal.ts";

/** The messages of one call to send, which share an outcome. */
export class Transfer {
  acknowledged = 0;
  /** Given to the link and not yet acknowledged. */
  pending = 0;
  /** Those of the pending messages that the station has no room for yet. */
  waiting = 0;
  failure: UnconfirmedError | undefined;
  readonly changed = new Signal();
  readonly onProgress: ((acknowledged: number) => void) | undefined;

  constructor(onProgress?: (acknowledged: number) => void) {
    this.onProgress = onProgress;
  }
}

interface Batch {
  readonly transfer: Transfer;
  readonly messages: ReadonlyArray<Uint8Array>;
  admitted: number;
  acknowledged: number;
}

/** Feeds the station's bounded queue in the order of the calls, and gives each message's outcome to its transfer. */
export class Outbox {
  /** Batches with messages still to admit. */
  private waiting: Batch[] = [];
  /** Batches with messages in the station. */
  private readonly admitted = new Fifo<Batch>();
  /** A stream with nothing unconfirmed outlives a halt, but not a stop. */
  readonly streams = new Set<Transfer>();
  private lastHalt: HaltReason = "stopped";
  private readonly driver: LinkDriver;
  private readonly capacity: number;

  constructor(driver: LinkDriver, capacity: number) {
    this.driver = driver;
    this.capacity = capacity;
  }

  add(transfer: Transfer, messages: ReadonlyArray<Uint8Array>): void {
    if (messages.length === 0) return;
    if (transfer.failure !== undefined || this.driver.state === "halted") {
      const { reason = this.lastHalt, unconfirmed = [], transmitted = 0 } = transfer.failure ?? {};
      this.fail(transfer, reason, [...unconfirmed, ...messages], transmitted);
      return;
    }
    transfer.pending += messages.length;
    transfer.waiting += messages.length;
    this.waiting.push({ transfer, messages, admitted: 0, acknowledged: 0 });
    this.admit();
  }

  /** The call is over, so what is still waiting is not sent. */
  abandon(transfer: Transfer): void {
    this.streams.delete(transfer);
    if (transfer.waiting === 0) return;
    this.waiting = this.waiting.filter((batch) => batch.transfer !== transfer);
  }

  acknowledge(count: number): void {
    for (let left = count; left > 0; ) {
      const batch = this.admitted.at(0) as Batch;
      const { transfer } = batch;
      const share = Math.min(left, batch.admitted - batch.acknowledged);
      left -= share;
      batch.acknowledged += share;
      transfer.acknowledged += share;
      transfer.pending -= share;
      if (batch.acknowledged === batch.admitted) this.admitted.drop(1);
      transfer.onProgress?.(transfer.acknowledged);
      transfer.changed.notify();
    }
  }

  admit(): void {
    const { driver } = this;
    for (let batch = this.waiting[0]; batch !== undefined; batch = this.waiting[0]) {
      const count = Math.min(batch.messages.length - batch.admitted, this.capacity - driver.queued);
      if (count <= 0 || driver.state === "halted") return;
      if (batch.acknowledged === batch.admitted) this.admitted.push(batch);
      for (let n = 0; n < count; n++) driver.send(batch.messages[batch.admitted++] as Uint8Array);
      batch.transfer.waiting -= count;
      if (batch.admitted < batch.messages.length) return;
      this.waiting.shift();
      batch.transfer.changed.notify();
    }
  }

  halted({ reason, transmitted }: Extract<StationEvent, { _tag: "Halted" }>): void {
    this.lastHalt = reason;
    const outcomes = new Map<Transfer, { parts: Array<ReadonlyArray<Uint8Array>>; transmitted: number }>();
    let onLine = transmitted;
    for (const batch of new Set([...this.admitted.takeAll(), ...this.waiting.splice(0)])) {
      const outcome = outcomes.get(batch.transfer) ?? { parts: [], transmitted: 0 };
      const share = Math.min(onLine, batch.admitted - batch.acknowledged);
      onLine -= share;
      outcome.transmitted += share;
      outcome.parts.push(batch.messages.slice(batch.acknowledged));
      outcomes.set(batch.transfer, outcome);
    }
    for (const [transfer, outcome] of outcomes)
      this.fail(transfer, reason, outcome.parts.flat(), outcome.transmitted);
    if (reason !== "stopped") return;
    for (const stream of this.streams) if (stream.failure === undefined) this.fail(stream, reason, [], 0);
  }

  private fail(transfer: Transfer, reason: HaltReason, unconfirmed: Uint8Array[], transmitted: number): void {
    transfer.failure = new UnconfirmedError({
      reason,
      acknowledged: transfer.acknowledged,
      unconfirmed,
      transmitted,
    });
    transfer.pending = 0;
    transfer.waiting = 0;
    transfer.changed.notify();
  }
}
