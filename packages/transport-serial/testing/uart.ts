import { C, STRUCT, viewOf } from "../system/abi.ts";

export { C };

const { termios2, serial_icounter_struct: icount } = STRUCT;

/** A model of a serial port and its Linux driver, which sends a byte at a time at its rate. */
export class Uart {
  termios = new Uint8Array(termios2.size).fill(1);
  /** Its own DTR and RTS. */
  signals = 0;
  /** DCD and CTS follow the peer's DTR and RTS, as on a null modem, unless these are set. */
  dcd = undefined;
  cts = undefined;
  peer = undefined;
  output = [];
  input = [];
  /** The most that `output` has held. */
  longestQueue = 0;
  /** Every byte that has left. */
  transmitted = [];
  overruns = 7;
  /** How many of the next bytes to lose, as a full FIFO would. */
  bytesToLose = 0;
  isExclusive = false;
  file = undefined;

  /**
   * `room` is the size of the driver's queue, of which a USB adapter has `hidden` bytes that the driver cannot see.
   * `lacks` lists the requests that the driver refuses.
   */
  constructor(system, path, { room = 4096, hidden = 0, lacks = [], fastest = Infinity, openError } = {}) {
    Object.assign(this, { system, path, room, hidden, lacks, fastest, openError });
    this.shifter = system.timers.alarm(() => this.shiftOut());
    this.plugIn();
  }

  get rate() {
    return viewOf(this.termios).getUint32(termios2.c_ospeed, true);
  }

  get dtr() {
    return (this.signals & C.TIOCM_DTR) !== 0;
  }

  get mayTransmit() {
    const usesCts = viewOf(this.termios).getUint32(termios2.c_cflag, true) & C.CRTSCTS;
    return !usesCts || (this.cts ?? (this.peer.signals & C.TIOCM_RTS) !== 0);
  }

  plugIn() {
    this.system.devices.set(this.path, this);
  }

  unplug() {
    this.system.devices.delete(this.path);
    Object.assign(this, { file: undefined, signals: 0, output: [], input: [], isExclusive: false });
    this.system.changed();
  }

  setCts(high) {
    this.cts = high;
    this.startShifting();
  }

  open() {
    if (this.openError) return -this.openError;
    const ifPresent =
      (call) =>
      (...parameters) =>
        this.file === file ? call(...parameters) : -C.EIO;
    const file = {
      flock: () => 0,
      ioctl: ifPresent((request, argument) => this.ioctl(request, argument)),
      read: ifPresent((into) => {
        const bytes = this.input.splice(0, into.length);
        into.set(bytes);
        return bytes.length || -C.EAGAIN;
      }),
      write: ifPresent((bytes) => {
        const taken = bytes.subarray(0, this.room - this.output.length);
        this.output.push(...taken);
        this.longestQueue = Math.max(this.longestQueue, this.output.length);
        this.startShifting();
        return taken.length || -C.EAGAIN;
      }),
      close: ifPresent(() => {
        if (this.output.length > this.hidden) throw new Error("close would block until the output had gone");
        this.file = undefined;
      }),
      readiness: () => ({
        readable: this.input.length > 0,
        writable: this.output.length < this.room / 2,
        failed: this.file !== file,
      }),
    };
    this.file = file;
    this.signals = C.TIOCM_DTR | C.TIOCM_RTS;
    return file;
  }

  ioctl(request, argument) {
    if (this.lacks.includes(request)) return -C.ENOTTY;
    const word = () => viewOf(argument).getInt32(0, true);
    const give = (value) => viewOf(argument).setInt32(0, value, true);
    const requests = {
      [C.TIOCGETD]: () => give(C.N_TTY),
      [C.TIOCGEXCL]: () => give(Number(this.isExclusive)),
      [C.TIOCEXCL]: () => Object.assign(this, { isExclusive: true }),
      [C.TIOCNXCL]: () => Object.assign(this, { isExclusive: false }),
      [C.TCXONC]: () => {},
      [C.TCGETS2]: () => argument.set(this.termios),
      [C.TCSETS2]: () => {
        this.termios = argument.slice();
        if (this.rate > this.fastest) viewOf(this.termios).setUint32(termios2.c_ospeed, this.fastest, true);
      },
      [C.TCFLSH]: () => (argument === C.TCIFLUSH ? this.input.splice(0) : this.output.splice(this.hidden)),
      [C.TIOCOUTQ]: () => give(Math.max(0, this.output.length - this.hidden)),
      [C.TIOCMGET]: () => give(this.signals | ((this.dcd ?? this.peer?.dtr) ? C.TIOCM_CAR : 0)),
      [C.TIOCMBIS]: () => Object.assign(this, { signals: this.signals | word() }),
      [C.TIOCMBIC]: () => Object.assign(this, { signals: this.signals & ~word() }),
      [C.TIOCGICOUNT]: () => viewOf(argument).setUint32(icount.overrun, this.overruns, true),
    };
    requests[request]();
    return 0;
  }

  startShifting() {
    if (this.isShifting || this.output.length === 0 || !this.mayTransmit) return;
    this.isShifting = true;
    this.shifter.set(this.system.timers.now() + 10_000 / this.rate);
  }

  shiftOut() {
    this.isShifting = false;
    for (const byte of this.output.splice(0, 1)) {
      this.transmitted.push(byte);
      this.peer?.takeIn(this.peer.rate === this.rate ? byte : 0xf8);
    }
    this.startShifting();
    this.system.changed();
  }

  takeIn(byte) {
    if (this.file === undefined) return;
    if (this.bytesToLose === 0) return void this.input.push(byte);
    this.bytesToLose--;
    this.overruns++;
  }
}

/** `/dev/ttyS0` and `/dev/ttyS1`, on a null-modem cable. */
export const makeUartPair = (system, options) => {
  const [near, far] = [0, 1].map((number) => new Uart(system, `/dev/ttyS${number}`, options));
  near.peer = far;
  far.peer = near;
  return [near, far];
};
