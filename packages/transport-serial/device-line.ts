import { type Alarm, ClientSlot, type LineError, type LineStatus, type Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type * as Scope from "effect/Scope";
import { cannotOpen } from "./open-error.ts";
import { Channel } from "./system/channel.ts";
import { errorName, type Libc } from "./system/libc.ts";
import { Transmitter, type Wire } from "./transmitter.ts";

const REOPEN_MS = 1000;

/** An open tty or socket. */
export interface Device {
  readonly fd: number;
  close(): void;
}

/** What serial and framer lines share: a device that may vanish and return, its carrier, and the transmitter. */
export abstract class DeviceLine<Open extends Device> {
  readonly name: string;
  readonly attach: ClientSlot["attach"];
  protected readonly libc: Libc;
  protected readonly timers: Timers;
  protected readonly slot: ClientSlot;
  protected readonly transmitter: Transmitter;
  protected device: Open | undefined;
  protected channel: Channel | undefined;
  protected carrier = false;
  protected readonly target: string;
  private readonly reopening: Alarm;
  private released: Promise<void> | undefined;
  private absence = "closed";

  protected constructor(name: string, target: string, libc: Libc, timers: Timers) {
    this.name = name;
    this.target = target;
    this.libc = libc;
    this.timers = timers;
    this.slot = new ClientSlot(name);
    this.attach = this.slot.attach;
    this.transmitter = new Transmitter(timers, this.slot, { ...this.wire(), isReady: () => this.carrier });
    this.reopening = timers.alarm((now) => {
      const failure = this.connect();
      if (failure === undefined) return;
      this.absence = `waiting for it to return. ${failure.message}`;
      this.reopening.set(now + REOPEN_MS);
    });
  }

  protected abstract openDevice(): Either.Either<Open, LineError>;
  /** Brings a device that has just been opened into line with the settings. */
  protected abstract opened(device: Open): void;
  protected abstract receive(bytes: Uint8Array, device: Open): void;
  protected abstract wire(): Omit<Wire, "isReady">;
  protected abstract describe(device: Open): string;
  protected abstract get rate(): number;

  /** Whether a device of the same name would be this one again. */
  protected get canReturn(): boolean {
    return true;
  }

  /** The last chance to use the device before the line closes. */
  protected closing(): void {}

  /** Opens the device until the scope closes. */
  readonly open: Effect.Effect<void, LineError, Scope.Scope> = Effect.acquireRelease(
    Effect.suspend(() => {
      const failure = this.connect();
      return failure === undefined ? Effect.void : Effect.fail(failure);
    }),
    () =>
      Effect.zipRight(
        this.transmitter.drain,
        Effect.suspend(() => {
          this.closing();
          this.reopening.set(Infinity);
          this.disconnect("closed");
          const { released } = this;
          return released === undefined ? Effect.void : Effect.promise(() => released);
        }),
      ),
  );

  status(): LineStatus {
    const condition = this.device === undefined ? this.absence : this.describe(this.device);
    return { carrier: this.carrier, rate: this.rate, detail: `${this.target}: ${condition}` };
  }

  wake(): void {
    this.transmitter.wake();
  }

  protected setCarrier(present: boolean): void {
    if (present === this.carrier) return;
    this.carrier = present;
    this.slot.client?.carrier(present);
    if (present) this.transmitter.wake();
  }

  private connect(): LineError | undefined {
    const opened = this.openDevice();
    if (Either.isLeft(opened)) return opened.left;
    const device = opened.right;
    const channel = new Channel(this.libc, device.fd, {
      receive: (bytes) => this.receive(bytes, device),
      writable: () => this.transmitter.resume(),
      lost: (cause) => {
        this.disconnect(`the device has gone (${cause})`);
        if (this.canReturn) this.reopening.set(this.timers.now() + REOPEN_MS);
      },
    });
    const result = channel.start();
    if (result < 0) {
      device.close();
      return cannotOpen(this.target, "unavailable", errorName(result));
    }
    this.device = device;
    this.channel = channel;
    this.opened(device);
    return undefined;
  }

  private disconnect(absence: string): void {
    const { device, channel } = this;
    this.device = undefined;
    this.channel = undefined;
    this.absence = absence;
    if (channel !== undefined) this.released = channel.stop();
    device?.close();
    this.setCarrier(false);
    this.transmitter.abandon();
  }
}
