import type { LineError } from "@ddcmp/link";
import type * as Effect from "effect/Effect";
import type { Device } from "../device-line.ts";
import type { Hardware } from "./hardware.ts";

/** What can be chosen about a port's settings. It is always raw 8N1. */
export interface PortSettings {
  readonly rate: number;
  readonly rtscts: boolean;
}

/** The modem lines that come in. */
export interface Signals {
  readonly dcd: boolean;
  readonly cts: boolean;
}

/** Milliseconds for which RTS is on before a turn's first byte, and after its last. */
export interface KeyingDelays {
  readonly leadMs: number;
  readonly tailMs: number;
}

/**
 * An open serial port, held for one line alone: all that differs between FFI and Node's add-on. The plain calls
 * return at once. The Effects may wait for the hardware, and do so off the event loop; run one at a time.
 */
export interface Port extends Device {
  /** A pty has none, nor do some adapters. */
  readonly hasModemLines: boolean;
  /** What the system says that it is. Some drivers change the UART's clock with the rate. */
  hardware(): Hardware;
  /** Gives the rate that the driver claims to have set, or fails with why it refused. */
  apply(settings: PortSettings): Effect.Effect<number, string>;
  /** Leaves RTS to the kernel, which keys it around whatever is written. */
  enableRs485(delays: KeyingDelays): Effect.Effect<void, string>;
  /** Says whether the driver took them. An RTS that is not given is left alone. */
  setSignals(dtr: boolean, rts: boolean | undefined): Effect.Effect<boolean>;
  /** Nothing, if the driver cannot say just now. */
  readonly signals: Effect.Effect<Signals | undefined>;
  /** Whether the driver has counted lost input since the last call. */
  takeOverrun(): boolean;
  /** Delivers the input that is waiting. */
  readWaiting(): void;
  /** The system holds at least this many written bytes. An adapter holds more, unseen. */
  backlog(): number;
  /** Asks the driver to drop its output. Those of USB adapters take no notice. */
  readonly flush: Effect.Effect<void>;
  /** Waits until the driver sees nothing left to send. It lasts as long as flow control holds the output. */
  readonly drain: Effect.Effect<void>;
  /** Puts back the settings that it was found with, where it can. Output that is left would go at the old rate. */
  readonly restore: Effect.Effect<void>;
}

/** A back end. */
export type OpenPort = (path: string, settings: PortSettings) => Effect.Effect<Port, LineError>;
