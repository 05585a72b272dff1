import type { LineError } from "@ddcmp/link";
import * as Either from "effect/Either";
import type { Device } from "../device-line.ts";
import { cannotOpen } from "../open-error.ts";
import { C, STRUCT, viewOf } from "../system/abi.ts";
import { errorName, type Libc } from "../system/libc.ts";
import { findShortfall, type PortSettings, rawTermios } from "./termios.ts";

const LIST_THEM = "`ddcmp ports` lists the ports";

const explain = (path: string, result: number): LineError => {
  switch (-result) {
    case C.ENOENT:
    case C.ENOTDIR:
      return cannotOpen(
        path,
        "unavailable",
        `there is no such device. Check that it is plugged in; ${LIST_THEM}`,
      );
    case C.ENXIO:
    case C.ENODEV:
    case C.EIO:
      return cannotOpen(path, "unavailable", `no hardware answers to that name; ${LIST_THEM}`);
    case C.EISDIR:
    case C.ENOTTY:
      return cannotOpen(path, "unavailable", `it is not a serial port; ${LIST_THEM}`);
    case C.EPERM:
    case C.EACCES:
      return cannotOpen(
        path,
        "unavailable",
        "permission denied. Join the group that owns it (usually `sudo usermod -aG dialout $USER`) and log in again",
      );
    case C.EAGAIN:
    case C.EBUSY:
      return cannotOpen(
        path,
        "in-use",
        `it is in use. Stop the program that holds it; \`fuser -v ${path}\` names it`,
      );
    default:
      return cannotOpen(path, "unavailable", errorName(result));
  }
};

/** A serial port that is held exclusively and set to raw 8N1. Closing it puts its old settings back. */
export class Tty implements Device {
  readonly fd: number;
  /** A pty has none, nor do some adapters. */
  readonly hasModemLines: boolean;
  private readonly libc: Libc;
  private readonly word = new Uint8Array(4);
  private readonly original = new Uint8Array(STRUCT.termios2.size);
  private originalDiscipline: number = C.N_TTY;
  private counts: Uint8Array | undefined = new Uint8Array(STRUCT.serial_icounter_struct.size);
  private overruns = 0;

  static open(libc: Libc, path: string, settings: PortSettings): Either.Either<Tty, LineError> {
    const fd = libc.open(path, C.O_RDWR | C.O_NOCTTY | C.O_NONBLOCK | C.O_CLOEXEC);
    if (fd < 0) return Either.left(explain(path, fd));
    const tty = new Tty(libc, fd);
    const claimed = tty.claim();
    if (claimed < 0) {
      libc.close(fd);
      return Either.left(explain(path, claimed));
    }
    const shortfall = tty.apply(settings);
    if (shortfall !== undefined) {
      tty.close();
      return Either.left(cannotOpen(path, "unsupported", shortfall));
    }
    tty.reset();
    return Either.right(tty);
  }

  private constructor(libc: Libc, fd: number) {
    this.libc = libc;
    this.fd = fd;
    this.hasModemLines = this.getWord(C.TIOCMGET) !== undefined;
  }

  /** Returns what the port could not do, if anything. Its settings are then whatever the driver made of them. */
  apply(settings: PortSettings): string | undefined {
    const termios = rawTermios(settings);
    const result = this.ioctl(C.TCSETS2, termios) || this.ioctl(C.TCGETS2, termios);
    if (result < 0) return `its driver refuses 8N1 at ${settings.rate} bit/s (${errorName(result)})`;
    return findShortfall(settings, termios);
  }

  setDtr(high: boolean): void {
    if (this.hasModemLines) this.setWord(high ? C.TIOCMBIS : C.TIOCMBIC, C.TIOCM_DTR);
  }

  /** DCD, unless the driver cannot say just now. */
  readCarrier(): boolean | undefined {
    const lines = this.getWord(C.TIOCMGET);
    return lines === undefined ? undefined : (lines & C.TIOCM_CAR) !== 0;
  }

  /** Whether the driver has counted lost input since the last call. */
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

  /** How many written bytes the system still holds. */
  backlog(): number {
    return this.getWord(C.TIOCOUTQ) ?? 0;
  }

  discardOutput(): void {
    // A pty has no backlog, and a flush would take what its other end has yet to read.
    if (this.backlog() > 0) this.ioctl(C.TCFLSH, C.TCOFLUSH);
  }

  close(): void {
    // Otherwise `close` would block the event loop, for up to 30 seconds, until the output had gone.
    this.discardOutput();
    this.ioctl(C.TCSETS2, this.original);
    if (this.originalDiscipline !== C.N_TTY) this.setWord(C.TIOCSETD, this.originalDiscipline);
    this.ioctl(C.TIOCNXCL, 0);
    this.libc.close(this.fd);
  }

  /** Takes the port for this line alone. Nothing is changed unless that succeeds. */
  private claim(): number {
    const discipline = this.ioctl(C.TIOCGETD, this.word);
    if (discipline < 0) return discipline === -C.EIO ? discipline : -C.ENOTTY;
    this.originalDiscipline = viewOf(this.word).getInt32(0, true);
    // The kernel lets root past another's TIOCEXCL. On a pty it outlives a killed holder, so there it proves nothing.
    if (this.hasModemLines && this.getWord(C.TIOCGEXCL)) return -C.EBUSY;
    const locked = this.libc.flock(this.fd, C.LOCK_EX | C.LOCK_NB);
    if (locked < 0) return locked;
    if (this.originalDiscipline !== C.N_TTY) this.setWord(C.TIOCSETD, C.N_TTY);
    return this.ioctl(C.TCGETS2, this.original) || this.ioctl(C.TIOCEXCL, 0);
  }

  /** Clears what the settings do not cover: stale input, suspended output, RTS and old error counts. */
  private reset(): void {
    this.ioctl(C.TCFLSH, C.TCIFLUSH);
    this.discardOutput();
    this.ioctl(C.TCXONC, C.TCOON);
    if (this.hasModemLines) this.setWord(C.TIOCMBIS, C.TIOCM_RTS);
    this.takeOverrun();
  }

  private ioctl(request: number, argument: Uint8Array | number): number {
    return this.libc.ioctl(this.fd, request, argument);
  }

  private getWord(request: number): number | undefined {
    return this.ioctl(request, this.word) < 0 ? undefined : viewOf(this.word).getInt32(0, true);
  }

  private setWord(request: number, value: number): void {
    viewOf(this.word).setInt32(0, value, true);
    this.ioctl(request, this.word);
  }
}
