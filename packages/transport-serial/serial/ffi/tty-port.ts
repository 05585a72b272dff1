import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { cannotOpen } from "../../open-error.ts";
import { C, STRUCT, viewOf } from "../../system/abi.ts";
import { Channel, type ChannelUser } from "../../system/channel.ts";
import { type AsideCalls, asideCallsOf, errorName, type Libc } from "../../system/libc.ts";
import { findHardware, type Hardware } from "../hardware.ts";
import type { KeyingDelays, OpenPort, Port, PortSettings, Signals } from "../port.ts";
import { type Refusal, refused } from "../refusals.ts";
import { OutputCount } from "./output-count.ts";
import { rawTermios, readTermios, withoutEcho } from "./termios.ts";

const REFUSALS: Readonly<Record<number, Refusal>> = {
  [C.ENOENT]: "missing",
  [C.ENOTDIR]: "missing",
  [C.ENXIO]: "unfitted",
  [C.ENODEV]: "unfitted",
  [C.EIO]: "unfitted",
  [C.EISDIR]: "not-a-port",
  [C.ENOTTY]: "not-a-port",
  [C.EPERM]: "forbidden",
  [C.EACCES]: "forbidden",
  [C.EAGAIN]: "busy",
  [C.EBUSY]: "busy",
};

const explain = (path: string, result: number): LineError => {
  const refusal = REFUSALS[-result];
  return refusal ? refused(path, refusal) : cannotOpen(path, "unavailable", errorName(result));
};

/** Another thread's `errno` is not to be had, so a device that has gone is asked this often too. */
const MOST_DRAINS = 10;

const wordOf = (value: number): Uint8Array => new Uint8Array(Int32Array.of(value).buffer);

/** A Linux tty, by system calls. Those that touch only the kernel's memory are made on the event loop. */
class TtyPort implements Port {
  hasModemLines = false;
  private readonly libc: Libc;
  private readonly aside: AsideCalls;
  private readonly fd: number;
  private readonly word = new Uint8Array(4);
  private readonly output = new OutputCount();
  private readonly original = new Uint8Array(STRUCT.termios2.size);
  private originalDiscipline: number = C.N_TTY;
  private originalRs485: Uint8Array | undefined;
  private isClaimed = false;
  private channel: Channel | undefined;
  private released: Promise<void> | undefined;
  private counts: Uint8Array | undefined = new Uint8Array(STRUCT.serial_icounter_struct.size);
  private overruns = 0;

  constructor(libc: Libc, fd: number) {
    this.libc = libc;
    this.aside = asideCallsOf(libc);
    this.fd = fd;
  }

  /** Takes the port for this line alone, or gives minus `errno`. Nothing is changed unless it succeeds. */
  readonly claim: Effect.Effect<number> = Effect.gen(this, function* () {
    const discipline = this.ioctl(C.TIOCGETD, this.word);
    if (discipline < 0) return discipline === -C.EIO ? discipline : -C.ENOTTY;
    this.originalDiscipline = viewOf(this.word).getInt32(0, true);
    this.hasModemLines = (yield* this.signals) !== undefined;
    // The kernel lets root past another's TIOCEXCL. On a pty it outlives a killed holder, so there it proves nothing.
    if (this.hasModemLines && this.getWord(C.TIOCGEXCL)) return -C.EBUSY;
    const locked = this.libc.flock(this.fd, C.LOCK_EX | C.LOCK_NB);
    if (locked < 0) return locked;
    if (this.originalDiscipline !== C.N_TTY) yield* this.ioctlAside(C.TIOCSETD, wordOf(C.N_TTY));
    const result = this.ioctl(C.TCGETS2, this.original) || this.ioctl(C.TIOCEXCL, 0);
    this.isClaimed = result === 0;
    return result;
  });

  hardware(): Hardware {
    const deviceNumber = this.getWord(C.TIOCGDEV);
    const found = deviceNumber ? findHardware(deviceNumber, (path) => this.readFile(path)) : {};
    // This answers where sysfs is not mounted, and has the flags of a USB adapter too.
    const { size, type, flags, baud_base } = STRUCT.serial_struct;
    const serial = new Uint8Array(size);
    if (this.ioctl(C.TIOCGSERIAL, serial) < 0) return found;
    const field = (offset: number): number | undefined => viewOf(serial).getUint32(offset, true) || undefined;
    return { ...found, uartType: field(type), flags: field(flags), baseRate: field(baud_base) };
  }

  apply(settings: PortSettings): Effect.Effect<number, string> {
    const termios = rawTermios(settings);
    return Effect.flatMap(this.ioctlAside(C.TCSETS2, termios), (result) => {
      if (result < 0 || this.ioctl(C.TCGETS2, termios) < 0)
        return Effect.fail(`its driver refuses 8N1 at ${settings.rate} bit/s`);
      const { rate, rtscts } = readTermios(termios);
      return settings.rtscts && !rtscts
        ? Effect.fail("its driver has no RTS/CTS flow control")
        : Effect.succeed(rate);
    });
  }

  enableRs485({ leadMs, tailMs }: KeyingDelays): Effect.Effect<void, string> {
    return Effect.gen(this, function* () {
      const { size, flags, delay_rts_before_send: lead, delay_rts_after_send: tail } = STRUCT.serial_rs485;
      const original = new Uint8Array(size);
      const lacking = Effect.fail(
        "its driver has no RS-485 mode; use rts=turn, or an adapter that keys itself",
      );
      if (this.ioctl(C.TIOCGRS485, original) < 0) return yield* lacking;
      const mode = original.slice();
      const view = viewOf(mode);
      // The board's own description may have chosen the polarity and the termination.
      const found = view.getUint32(flags, true);
      const polarity = found & C.SER_RS485_RTS_AFTER_SEND ? 0 : C.SER_RS485_RTS_ON_SEND;
      view.setUint32(flags, found | polarity | C.SER_RS485_ENABLED, true);
      view.setUint32(lead, Math.ceil(leadMs), true);
      view.setUint32(tail, Math.ceil(tailMs), true);
      if ((yield* this.ioctlAside(C.TIOCSRS485, mode)) < 0) return yield* lacking;
      this.originalRs485 = original;
      const [madeLead, madeTail] = [view.getUint32(lead, true), view.getUint32(tail, true)];
      if (madeLead < leadMs || madeTail < tailMs)
        return yield* Effect.fail(
          `its driver's RS-485 mode gives only lead=${madeLead}ms and tail=${madeTail}ms; rts=turn has no such limit`,
        );
    });
  }

  /** Clears what the settings do not cover: stale input, suspended output and old error counts. */
  start(user: ChannelUser): string | undefined {
    this.ioctl(C.TCFLSH, C.TCIFLUSH);
    this.ioctl(C.TCXONC, C.TCOON);
    this.takeOverrun();
    this.channel = new Channel(this.libc, this.fd, user);
    const result = this.channel.start();
    return result < 0 ? errorName(result) : undefined;
  }

  setSignals(dtr: boolean, rts: boolean | undefined): Effect.Effect<boolean> {
    const lines = (level: boolean): number =>
      (dtr === level ? C.TIOCM_DTR : 0) | (rts === level ? C.TIOCM_RTS : 0);
    const change = (request: number, bits: number): Effect.Effect<number> =>
      bits === 0 ? Effect.succeed(0) : this.ioctlAside(request, wordOf(bits));
    return Effect.zipWith(
      change(C.TIOCMBIC, lines(false)),
      change(C.TIOCMBIS, lines(true)),
      (cleared, set) => cleared >= 0 && set >= 0,
    );
  }

  readonly signals: Effect.Effect<Signals | undefined> = Effect.suspend(() => {
    const word = wordOf(0);
    return Effect.map(this.ioctlAside(C.TIOCMGET, word), (result) => {
      const lines = viewOf(word).getInt32(0, true);
      return result < 0 ? undefined : { dcd: (lines & C.TIOCM_CAR) !== 0, cts: (lines & C.TIOCM_CTS) !== 0 };
    });
  });

  takeOverrun(): boolean {
    if (this.counts === undefined || this.ioctl(C.TIOCGICOUNT, this.counts) < 0) {
      this.counts = undefined;
      return false;
    }
    const { overrun, buf_overrun } = STRUCT.serial_icounter_struct;
    const view = viewOf(this.counts);
    const before = this.overruns;
    this.overruns = view.getUint32(overrun, true) + view.getUint32(buf_overrun, true);
    return this.overruns !== before;
  }

  readWaiting(): void {
    this.channel?.readWaiting();
  }

  write(bytes: Uint8Array): number {
    const taken = this.channel?.write(bytes) ?? 0;
    this.output.wrote(taken);
    return taken;
  }

  backlog(): number {
    return this.output.interpret(this.getWord(C.TIOCOUTQ) ?? 0);
  }

  readonly flush: Effect.Effect<void> = Effect.suspend(() => this.ioctlAside(C.TCFLSH, C.TCOFLUSH));

  /** This is `tcdrain`. A signal cuts it short, and Bun's collector sends them to its threads. */
  readonly drain: Effect.Effect<void> = Effect.gen(this, function* () {
    for (let tries = 0; tries < MOST_DRAINS; tries++) if ((yield* this.ioctlAside(C.TCSBRK, 1)) >= 0) return;
  });

  readonly restore: Effect.Effect<void> = Effect.gen(this, function* () {
    if (this.originalRs485 !== undefined) yield* this.ioctlAside(C.TIOCSRS485, this.originalRs485);
    // Until the port has closed, echo would send the peer's bytes back to it at the old rate.
    yield* this.ioctlAside(C.TCSETS2, this.hasModemLines ? withoutEcho(this.original) : this.original);
    if (this.originalDiscipline !== C.N_TTY)
      yield* this.ioctlAside(C.TIOCSETD, wordOf(this.originalDiscipline));
  });

  stop(): void {
    this.released ??= this.channel?.stop();
  }

  readonly close: Effect.Effect<void> = Effect.gen(this, function* () {
    if (this.isClaimed) this.ioctl(C.TIOCNXCL, 0);
    yield* this.aside.close(this.fd);
    const { released } = this;
    if (released !== undefined) yield* Effect.promise(() => released);
  });

  private readFile(path: string): string | undefined {
    const fd = this.libc.open(path, C.O_RDONLY | C.O_CLOEXEC);
    if (fd < 0) return undefined;
    const bytes = new Uint8Array(1024);
    const count = this.libc.read(fd, bytes);
    this.libc.close(fd);
    return new TextDecoder().decode(bytes.subarray(0, Math.max(0, count)));
  }

  private ioctl(request: number, argument: Uint8Array | number): number {
    return this.libc.ioctl(this.fd, request, argument);
  }

  private ioctlAside(request: number, argument: Uint8Array | number): Effect.Effect<number> {
    return this.aside.ioctl(this.fd, request, argument);
  }

  private getWord(request: number): number | undefined {
    return this.ioctl(request, this.word) < 0 ? undefined : viewOf(this.word).getInt32(0, true);
  }
}

/** The back end for Bun and Deno on Linux. */
export const ttyPorts =
  (libc: Libc): OpenPort =>
  (path) =>
    Effect.gen(function* () {
      const fd = yield* asideCallsOf(libc).open(path, C.O_RDWR | C.O_NOCTTY | C.O_NONBLOCK | C.O_CLOEXEC);
      if (fd < 0) return yield* explain(path, fd);
      const port = new TtyPort(libc, fd);
      const claimed = yield* port.claim;
      if (claimed === 0) return port;
      yield* port.close;
      return yield* explain(path, claimed);
    });
