import { type Alarm, ClientSlot, type LineError, type LineStatus, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as FiberSet from "effect/FiberSet";
import type * as Scope from "effect/Scope";
import { cannotOpen } from "./open-error.ts";
import type { ChannelUser } from "./system/channel.ts";
import { Transmitter, type Wire } from "./transmitter.ts";

const REOPEN_MS = 1000;
/** Linux's `close` waits 30 s for output that a device will not take. It is left to do that alone. */
const LONGEST_CLOSE_MS = 3000;

/** An open port or socket. */
export interface Device {
  /** Starts reading, or says why it cannot. */
  start(user: ChannelUser): string | undefined;
  /** Returns how many bytes were taken. If that is not all, the user's `writable` or `lost` follows. */
  write(bytes: Uint8Array): number;
  /** The user gets no call after this. */
  stop(): void;
  readonly close: Effect.Effect<void>;
}

/** How a line's plain calls get at time, and start work that waits. Both end with the line's scope. */
export interface Background {
  readonly timers: Timers;
  fork(work: Effect.Effect<void>): void;
}

export const makeBackground: Effect.Effect<Background, never, Scope.Scope> = Effect.all({
  timers: Timers.make,
  fork: FiberSet.makeRuntime<never, void, never>(),
});

/** What serial and framer lines share: a device that may vanish and return, its carrier, and the transmitter. */
export abstract class DeviceLine<Open extends Device> {
  readonly name: string;
  readonly attach: ClientSlot["attach"];
  protected readonly background: Background;
  protected readonly timers: Timers;
  protected readonly slot: ClientSlot;
  protected readonly transmitter: Transmitter;
  protected device: Open | undefined;
  protected carrier = false;
  protected readonly target: string;
  private readonly lock = Effect.unsafeMakeSemaphore(1);
  private readonly reopening: Alarm;
  private isClosed = false;
  private absence = "closed";

  protected constructor(name: string, target: string, background: Background) {
    this.name = name;
    this.target = target;
    this.background = background;
    this.timers = background.timers;
    this.slot = new ClientSlot(name);
    this.attach = this.slot.attach;
    this.transmitter = new Transmitter(this.timers, this.slot, this.wire());
    const waitLonger = ({ message }: LineError): void => {
      this.absence = `waiting for it to return. ${message}`;
      this.reopening.set(this.timers.now() + REOPEN_MS);
      this.statusChanged();
    };
    this.reopening = this.timers.alarm(() =>
      background.fork(Effect.match(this.connect, { onFailure: waitLonger, onSuccess: () => {} })),
    );
  }

  /** Opens the device, with the line's settings. */
  protected abstract openDevice(): Effect.Effect<Open, LineError>;
  /** Learns its carrier, now that it is the line's. */
  protected abstract opened(device: Open): Effect.Effect<void>;
  /** The last chance to use the device before the line closes. */
  protected abstract closing(device: Open): Effect.Effect<void>;
  protected abstract receive(bytes: Uint8Array, device: Open): void;
  protected abstract wire(): Wire;
  protected abstract describe(device: Open): string;
  protected abstract get rate(): number;

  /** Whether a device of the same name would be this one again. */
  protected get canReturn(): boolean {
    return true;
  }

  /** Runs work on the device to its end, with no other beside it. So nothing is in progress when it closes. */
  protected exclusively<A, E>(work: Effect.Effect<A, E>): Effect.Effect<A, E> {
    return this.lock.withPermits(1)(Effect.uninterruptible(work));
  }

  /** Opens the device until the scope closes. */
  readonly open: Effect.Effect<void, LineError, Scope.Scope> = Effect.acquireRelease(
    Effect.suspend(() => this.connect),
    () => Effect.zipRight(this.transmitter.drain, this.exclusively(this.close)),
  );

  status(): LineStatus {
    const condition = this.device === undefined ? this.absence : this.describe(this.device);
    const status = { carrier: this.carrier, rate: this.rate, detail: `${this.target}: ${condition}` };
    return this.device === undefined ? { ...status, isAbsent: true } : status;
  }

  wake(): void {
    this.transmitter.wake();
  }

  protected statusChanged(): void {
    this.slot.client?.statusChanged?.();
  }

  protected setCarrier(present: boolean): void {
    if (present === this.carrier) return;
    this.carrier = present;
    this.slot.client?.carrier(present);
    if (present) this.transmitter.wake();
  }

  private readonly connect: Effect.Effect<void, LineError> = Effect.gen(this, function* () {
    if (this.isClosed) return;
    const device = yield* this.openDevice();
    const failure = device.start({
      receive: (bytes) => this.receive(bytes, device),
      writable: () => this.transmitter.resume(),
      lost: (cause) => this.lose(device, cause),
    });
    if (failure !== undefined) {
      yield* device.close;
      return yield* cannotOpen(this.target, "unavailable", failure);
    }
    this.device = device;
    yield* this.opened(device);
  }).pipe((work) => this.exclusively(work));

  private readonly close: Effect.Effect<void> = Effect.gen(this, function* () {
    this.isClosed = true;
    if (this.device !== undefined) yield* this.closing(this.device);
    const { device } = this;
    this.disconnect("closed");
    if (device === undefined) return;
    const closing = yield* Effect.forkDaemon(device.close);
    yield* Effect.ignore(Effect.timeout(Effect.interruptible(Fiber.await(closing)), LONGEST_CLOSE_MS));
  });

  private lose(device: Open, cause: string): void {
    this.disconnect(`the device has gone (${cause})`);
    this.background.fork(Effect.uninterruptible(this.exclusively(device.close)));
    if (this.canReturn) this.reopening.set(this.timers.now() + REOPEN_MS);
  }

  private disconnect(absence: string): void {
    this.device?.stop();
    this.device = undefined;
    this.absence = absence;
    this.setCarrier(false);
    this.transmitter.abandon();
  }
}
