import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { cannotOpen } from "../../open-error.ts";
import type { ChannelUser } from "../../system/channel.ts";
import { findHardware, type Hardware } from "../hardware.ts";
import type { OpenPort, Port, PortSettings, Signals } from "../port.ts";
import { patienceMs } from "../quiet.ts";
import { type Refusal, refused } from "../refusals.ts";
import type { AddOnPort, NodeSystem } from "./add-on.ts";
import { descriptorStream, overlappedStream, type Stream } from "./streams.ts";

/** The add-on gives no error codes, only the words of `strerror` or, on Windows, its own. */
const REFUSALS: ReadonlyArray<readonly [RegExp, Refusal]> = [
  [/No such file|Not a directory|File not found|error code 3$/, "missing"],
  [/No such device|Device not configured|Input\/output error|I\/O error/, "unfitted"],
  [/Is a directory|Inappropriate ioctl|Not a tty|not supported by device|GetCommState/, "not-a-port"],
  [/Cannot lock|esource busy|Access denied/, "busy"],
  [/Permission denied|not permitted/, "forbidden"],
];

const refusesRate = (rate: number, cause: string): string =>
  `its driver refuses 8N1 at ${rate} bit/s (${cause})`;

const explain = (path: string, rate: number, message: string, platform: string): LineError => {
  // The path is in the message, and could hold any words.
  const words = message.replace(path, "");
  const refusal = REFUSALS.find(([pattern]) => pattern.test(words))?.[1];
  if (refusal !== undefined) return refused(path, refusal, platform);
  return /baud rate|SetCommState|IOSSIOSPEED/.test(words)
    ? cannotOpen(path, "unsupported", refusesRate(rate, message))
    : cannotOpen(path, "unavailable", message);
};

/** One call of the add-on, which runs on a thread of libuv's. A failure is its message. */
const call = <Value>(start: () => Promise<Value>): Effect.Effect<Value, string> =>
  Effect.uninterruptible(Effect.tryPromise({ try: start, catch: (error) => (error as Error).message }));

const orNothing = <Value>(read: () => Value): Value | undefined => {
  try {
    return read();
  } catch {
    return undefined;
  }
};

/** The add-on changes a port's settings before it tries the lock, which would upset the holder. Linux can be asked first. */
const isLocked = ({ platform, files }: NodeSystem, path: string): boolean =>
  platform === "linux" &&
  orNothing(() => {
    const { dev, ino } = files.statSync(path);
    const hex = (value: number): string => value.toString(16).padStart(2, "0");
    const file = `${hex((dev >>> 8) & 0xfff)}:${hex((dev & 0xff) | ((dev >>> 12) & 0xfff00))}:${ino}`;
    return new RegExp(`^\\d+: FLOCK .* ${file} `, "m").test(files.readFileSync("/proc/locks", "utf8"));
  }) === true;

/** A port through `@serialport/bindings-cpp`. That cannot read the driver's queue, its error counts or old settings. */
class NodePort implements Port {
  hasModemLines = false;
  private readonly system: NodeSystem;
  private readonly path: string;
  private readonly port: AddOnPort;
  /** On Windows it cannot be turned off while the port is open. */
  private readonly keepsFlowControl: boolean;
  private settings: PortSettings;
  private stream: Stream | undefined;
  /** The add-on sets this with the signals, so it is given what was found. */
  private lowLatency = false;
  private found: Hardware = {};
  private lastSet: { readonly dtr: boolean; readonly rts: boolean } | undefined;

  constructor(system: NodeSystem, path: string, port: AddOnPort, settings: PortSettings) {
    this.system = system;
    this.path = path;
    this.port = port;
    this.settings = settings;
    this.keepsFlowControl = settings.rtscts && system.platform === "win32";
  }

  hardware(): Hardware {
    const { platform, files } = this.system;
    const read = (path: string): string | undefined => orNothing(() => files.readFileSync(path, "utf8"));
    const deviceNumber = platform === "linux" ? orNothing(() => files.statSync(this.path).rdev) : undefined;
    if (deviceNumber) this.found = findHardware(deviceNumber, read);
    return this.found;
  }

  apply(settings: PortSettings): Effect.Effect<number, string> {
    return Effect.gen(this, function* () {
      const { rate, rtscts } = settings;
      const { addOn } = this.system;
      if (rtscts !== this.settings.rtscts && !this.keepsFlowControl) {
        // Flow control can be set only by opening, and a port's settings are shared by all who have it open.
        const again = yield* call(() =>
          addOn.open({ path: this.path, baudRate: rate, rtscts, lock: false, hupcl: true }),
        );
        yield* call(() => again.close());
      } else if (rate !== this.settings.rate) yield* this.changeRate(rate);
      this.settings = settings;
      // macOS cannot say.
      const { baudRate } = yield* Effect.orElseSucceed(
        call(() => this.port.getBaudRate()),
        () => ({ baudRate: rate }),
      );
      return baudRate;
    }).pipe(Effect.mapError((cause) => refusesRate(settings.rate, cause)));
  }

  /** Windows drops DTR and RTS when it sets the rate. */
  private changeRate(baudRate: number): Effect.Effect<void, string> {
    const { lastSet, system } = this;
    return Effect.ensuring(
      call(() => this.port.update({ baudRate })),
      lastSet && system.platform === "win32" ? this.setSignals(lastSet.dtr, lastSet.rts) : Effect.void,
    );
  }

  enableRs485(): Effect.Effect<void, string> {
    return Effect.fail("the kernel's RS-485 mode needs Bun or Deno on Linux; under Node, use rts=turn");
  }

  start(user: ChannelUser): undefined {
    const { platform, files } = this.system;
    this.stream =
      platform === "win32"
        ? overlappedStream(this.port, this.system, user)
        : descriptorStream(this.port, files, user);
  }

  setSignals(dtr: boolean, rts = true): Effect.Effect<boolean> {
    return Effect.suspend(() => {
      this.lastSet = { dtr, rts };
      return Effect.isSuccess(call(() => this.port.set({ dtr, rts, lowLatency: this.lowLatency })));
    });
  }

  readonly signals: Effect.Effect<Signals | undefined> = Effect.match(
    call(() => this.port.get()),
    {
      onFailure: () => undefined,
      onSuccess: ({ dcd, cts, lowLatency = false }) => {
        this.lowLatency = lowLatency;
        return { dcd, cts };
      },
    },
  );

  takeOverrun(): boolean {
    return false;
  }

  readWaiting(): void {
    this.stream?.readWaiting();
  }

  write(bytes: Uint8Array): number {
    return this.stream?.write(bytes) ?? 0;
  }

  backlog(): number {
    return this.stream?.backlog?.() ?? 0;
  }

  readonly flush: Effect.Effect<void> = Effect.suspend(() => {
    this.stream?.discard?.();
    return Effect.ignore(call(() => this.port.flush()));
  });

  /** Node cannot exit while one of its threads waits, so this never begins a wait that might not end. */
  readonly drain: Effect.Effect<void> = Effect.suspend(() => {
    if (this.keepsFlowControl) return this.flush;
    // A cdc-acm device can refuse output for ever, with nothing to show it. So can a pty on macOS.
    const mayRefuse = !this.hasModemLines || this.found.driver === "cdc_acm" || /usbmodem/.test(this.path);
    if (mayRefuse) return Effect.void;
    const drain = Effect.ignore(
      Effect.retry(
        call(() => this.port.drain()),
        { while: (cause) => /Interrupted/.test(cause) },
      ),
    );
    if (this.system.platform !== "win32") return drain;
    // Windows does not say which devices those are, but there a flush ends the wait.
    const giveUp = Effect.interruptible(Effect.delay(this.flush, patienceMs(10_000 / this.settings.rate)));
    return Effect.acquireUseRelease(Effect.fork(giveUp), () => drain, Fiber.interrupt);
  });

  readonly restore: Effect.Effect<void> = Effect.void;

  stop(): void {
    this.stream?.stop();
  }

  readonly close: Effect.Effect<void> = Effect.ignore(call(() => this.port.close()));
}

/** The back end for Node, on Linux, Windows and macOS. */
export const nodePorts =
  (system: NodeSystem): OpenPort =>
  (given, settings) =>
    Effect.gen(function* () {
      const { addOn, platform } = system;
      const isWindows = platform === "win32";
      // The add-on puts `\\.\` before the name itself.
      const path = isWindows ? given.replace(/^(\\\\|\/\/)?\.[\\/]|:$/g, "") : given;
      if (isLocked(system, path)) return yield* refused(given, "busy");
      const options = {
        path,
        baudRate: settings.rate,
        rtscts: settings.rtscts,
        lock: true,
        hupcl: !isWindows,
      };
      const opened = yield* Effect.mapError(
        call(() => addOn.open(options)),
        (message) => explain(path, settings.rate, message, platform),
      );
      const port = new NodePort(system, path, opened, settings);
      port.hasModemLines = (yield* port.signals) !== undefined;
      return port;
    });
