import { C, STRUCT, viewOf } from "../system/abi.ts";
import { DRIVERS } from "./drivers.ts";

export { C };

const { termios2, serial_icounter_struct: icount, serial_struct: serial } = STRUCT;
const WAKEUP_CHARS = 256;

const termiosAt = (rate, flags = 0) => {
  const termios = new Uint8Array(termios2.size).fill(1);
  viewOf(termios).setUint32(termios2.c_cflag, flags, true);
  viewOf(termios).setUint32(termios2.c_ospeed, rate, true);
  return termios;
};

/** A model of a serial port under one of `DRIVERS`, which sends at the rate that its chip makes. */
export class Uart {
  termios = termiosAt(4800);
  trueRate = 4800;
  rs485 = new Uint8Array(STRUCT.serial_rs485.size);
  /** Its own DTR and RTS. */
  signals = 0;
  /** DCD and CTS follow the peer's DTR and RTS, as on a null modem, unless these are set. */
  dcd = undefined;
  cts = undefined;
  peer = undefined;
  /** On a two-wire bus, it receives what it sends. */
  hearsItself = false;
  /** What has yet to leave. The first `fifo` bytes are in the chip. */
  output = [];
  input = [];
  /** The sizes of the USB transfers that have not ended. */
  transfers = [];
  /** The most that `output` has held. */
  longestQueue = 0;
  /** Every byte that has left, and how many did so at another rate than they were written for, or with DTR off. */
  transmitted = [];
  atWrongRate = 0;
  withoutDtr = 0;
  /** Changes of RTS and the ends of runs of bytes, as [time, what]. */
  events = [];
  overruns = 7;
  /** How many of the next bytes to lose, as a full FIFO would. */
  bytesToLose = 0;
  isExclusive = false;
  files = new Set();

  /** `lacks` lists the requests that the driver refuses. Other options replace those of the driver's model. */
  constructor(system, path, { driver = "8250", lacks = [], openError, ...changes } = {}) {
    Object.assign(this, { system, path, lacks, openError, driver: { ...DRIVERS[driver], ...changes } });
    const { name, major, sysfs } = this.driver;
    const minor = system.devices.size;
    this.deviceNumber = (major << 8) | minor;
    for (const [file, text] of Object.entries({ "device/uevent": `DRIVER=${name}`, ...sysfs }))
      system.texts.set(`/sys/dev/char/${major}:${minor}/${file}`, `${text}\n`);
    this.shifter = system.timers.alarm(() => this.shiftOut());
    this.plugIn();
  }

  get rate() {
    return viewOf(this.termios).getUint32(termios2.c_ospeed, true);
  }

  get dtr() {
    return (this.signals & C.TIOCM_DTR) !== 0;
  }

  get rts() {
    return (this.signals & C.TIOCM_RTS) !== 0;
  }

  get hasCts() {
    return this.cts ?? this.peer?.rts ?? true;
  }

  get usesCts() {
    return (viewOf(this.termios).getUint32(termios2.c_cflag, true) & C.CRTSCTS) !== 0;
  }

  get mayTransmit() {
    return this.driver.hidesCts ? this.cts !== false : !this.usesCts || this.hasCts;
  }

  /** What the driver has yet to pass to the chip. */
  get held() {
    return Math.max(0, this.output.length - this.driver.fifo);
  }

  get count() {
    return this.driver.count(this.held, this.transfers);
  }

  plugIn() {
    this.system.devices.set(this.path, this);
  }

  unplug() {
    this.system.devices.delete(this.path);
    this.files.clear();
    Object.assign(this, { signals: 0, output: [], transfers: [], input: [], isExclusive: false });
    this.system.changed();
  }

  setCts(high) {
    this.cts = high;
    this.startShifting();
  }

  setSignals(signals) {
    if ((signals ^ this.signals) & C.TIOCM_RTS) this.note(signals & C.TIOCM_RTS ? "RTS on" : "RTS off");
    this.signals = signals;
    this.peer?.startShifting();
  }

  setTermios(termios) {
    const [reported, made] = this.driver.setRate(
      viewOf(termios).getUint32(termios2.c_ospeed, true),
      this.rate,
    );
    if (made !== this.trueRate) this.atWrongRate += this.output.length;
    this.termios = termios.slice();
    viewOf(this.termios).setUint32(termios2.c_ospeed, reported, true);
    this.trueRate = made;
    // The peer may be sending at any time, and a tty that is set to echo sends that back.
    if (viewOf(termios).getUint32(termios2.c_lflag, true) & C.ECHO) this.atWrongRate++;
    this.startShifting();
  }

  /** As Node's add-on would. */
  stty(rate, rtscts) {
    this.setTermios(termiosAt(rate, C.HUPCL | (rtscts ? C.CRTSCTS : 0)));
  }

  open() {
    if (this.openError) return -this.openError;
    const ifPresent =
      (call) =>
      (...parameters) =>
        this.files.has(file) ? call(...parameters) : -C.EIO;
    const file = {
      flock: () => {
        if ([...this.files].some(({ isLocked }) => isLocked)) return -C.EAGAIN;
        file.isLocked = true;
        return 0;
      },
      ioctl: ifPresent((request, argument) => this.ioctl(request, argument)),
      read: ifPresent((into) => {
        const bytes = this.input.splice(0, into.length);
        into.set(bytes);
        return bytes.length || -C.EAGAIN;
      }),
      write: ifPresent((bytes) => this.write(bytes) || -C.EAGAIN),
      wait: (call, request) => {
        const drains = call === "close" ? this.files.size === 1 : call === "ioctl" && request === C.TCSBRK;
        const left = this.driver.seesFifo ? this.output.length : this.held;
        if (!drains || left === 0) return 0;
        return this.mayTransmit ? Math.max(0.01, ((left - 1) * 10_000) / this.trueRate) : Infinity;
      },
      close: ifPresent(() => {
        this.files.delete(file);
        if (this.files.size > 0) return;
        this.dropHeld();
        if (viewOf(this.termios).getUint32(termios2.c_cflag, true) & C.HUPCL) this.setSignals(0);
      }),
      readiness: () => ({
        readable: this.input.length > 0,
        writable: this.count < Math.min(WAKEUP_CHARS, this.driver.room / 2),
        failed: !this.files.has(file),
      }),
    };
    this.files.add(file);
    this.setSignals(C.TIOCM_DTR | C.TIOCM_RTS);
    return file;
  }

  write(bytes) {
    const { room, transfer = Infinity, mostTransfers = Infinity, fifo } = this.driver;
    let taken = 0;
    while (taken < bytes.length && this.held < room && this.transfers.length < mostTransfers) {
      const part = bytes.subarray(taken, taken + Math.min(transfer, room + fifo - this.output.length));
      this.output.push(...part);
      this.transfers.push(part.length);
      taken += part.length;
      this.endTransfers();
    }
    this.longestQueue = Math.max(this.longestQueue, this.output.length);
    this.startShifting();
    return taken;
  }

  /** A transfer ends when its last byte has gone into the chip. */
  endTransfers() {
    let total = this.transfers.reduce((sum, size) => sum + size, 0);
    while (this.transfers.length > 0 && total - this.transfers[0] >= this.held)
      total -= this.transfers.shift();
  }

  dropHeld() {
    this.output.splice(this.driver.fifo);
    this.transfers = [];
  }

  ioctl(request, argument) {
    const word = () => viewOf(argument).getInt32(0, true);
    const give = (value, at = 0) => viewOf(argument).setInt32(at, value, true);
    const lines = () =>
      ((this.dcd ?? this.peer?.dtr) ? C.TIOCM_CAR : 0) |
      (this.hasCts || this.driver.hidesCts ? C.TIOCM_CTS : 0);
    const requests = {
      [C.TIOCGETD]: () => give(C.N_TTY),
      [C.TIOCGDEV]: () => give(this.deviceNumber),
      [C.TIOCGSERIAL]: () =>
        Object.entries(this.driver.serial).map(([field, value]) => give(value, serial[field])),
      [C.TIOCGEXCL]: () => give(Number(this.isExclusive)),
      [C.TIOCEXCL]: () => Object.assign(this, { isExclusive: true }),
      [C.TIOCNXCL]: () => Object.assign(this, { isExclusive: false }),
      [C.TCXONC]: () => {},
      [C.TCSBRK]: () => {},
      [C.TCGETS2]: () => argument.set(this.termios),
      [C.TCSETS2]: () => this.setTermios(argument),
      [C.TCFLSH]: () =>
        argument === C.TCIFLUSH ? this.input.splice(0) : this.driver.flushes && this.dropHeld(),
      [C.TIOCOUTQ]: () => give(this.count),
      [C.TIOCMGET]: () => give(this.signals | lines()),
      [C.TIOCMBIS]: () => this.setSignals(this.signals | word()),
      [C.TIOCMBIC]: () => this.setSignals(this.signals & ~word()),
      [C.TIOCGICOUNT]: () => give(this.overruns, icount.overrun),
      [C.TIOCGRS485]: () => argument.set(this.rs485),
      [C.TIOCSRS485]: () => {
        for (const at of [4, 8]) give(Math.min(100, viewOf(argument).getInt32(at, true)), at);
        this.rs485 = argument.slice();
      },
    };
    if (this.lacks.includes(request) || (request === C.TIOCSRS485 && !this.driver.hasRs485)) return -C.ENOTTY;
    requests[request]();
    return 0;
  }

  note(what) {
    this.events.push([this.system.timers.now(), what]);
  }

  startShifting(isRunOn = false) {
    if (this.shifting || this.output.length === 0 || !this.mayTransmit) return;
    if (!isRunOn) this.note("first bit");
    // A few bytes at a time, as a receiver's FIFO gives them, which spares the tests a timer for each byte.
    this.shifting = Math.min(this.output.length, this.driver.fifo, Math.max(16, this.trueRate >> 13));
    this.shifter.set(this.system.timers.now() + (this.shifting * 10_000) / this.trueRate);
  }

  shiftOut() {
    const { peer, trueRate } = this;
    const wasFull = this.held > 0;
    for (const byte of this.output.splice(0, this.shifting)) {
      this.transmitted.push(byte);
      if (!this.dtr) this.withoutDtr++;
      if (this.hearsItself) this.takeIn(byte);
      peer?.takeIn(Math.abs(peer.trueRate - trueRate) < trueRate * 0.05 ? byte : 0xf8);
    }
    this.shifting = 0;
    if (wasFull) this.endTransfers();
    if (this.output.length === 0) this.note("last bit");
    this.startShifting(true);
    this.system.changed();
  }

  takeIn(byte) {
    if (this.files.size === 0) return;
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
