// A model of version 1.0 of the framer's firmware. It shares no code with the line, and keeps the firmware's quirks.
const [SOH, ENQ, DLE, DC1] = [0x81, 0x05, 0x90, 0x11];
const MAXLEN = 1486;
const TBUFS = 8;
const STATUS_WORDS = `speed txspeed rxframes rxbytes txframes txbytes hcrc_err crc_err len_err nobuf_err
  last_cmd_sts freq`.split(/\s+/);
const Result = { tooShort: 1, unknown: 2, active: 3, badSpeed: 4, badLength: 5, off: 6 };

const le = (value, size) => Array.from({ length: size }, (_, at) => (value >>> (8 * at)) & 0xff);
const fromLe = (bytes) => [...bytes].reduceRight((value, byte) => value * 256 + byte, 0);

const crc = (bytes) =>
  bytes.reduce((sum, byte) => {
    let next = sum ^ byte;
    for (let bit = 0; bit < 8; bit++) next = next & 1 ? (next >>> 1) ^ 0xa001 : next >>> 1;
    return next;
  }, 0);

const withCrc = (bytes) => [...bytes, ...le(crc(bytes), 2)];
const countOf = (frame) => frame[1] | ((frame[2] & 0x3f) << 8);

export class FramerModel {
  isOn = false;
  mflags = 0;
  status = Object.fromEntries(STATUS_WORDS.map((name) => [name, 0]));
  /** The modem's clock, in bits a second, or 0. */
  modemRate = 0;
  peer = undefined;
  /** Takes each frame that leaves, and gives what arrives. */
  onWire = (frame) => frame;
  /** Takes each packet for the host. */
  toHost = () => {};
  /** The frames that have left, the most that have waited, and the results of refused requests. */
  transmitted = [];
  longestQueue = 0;
  refusals = [];
  /** How many frames found no transmit buffer. The host is not told. */
  dropped = 0;
  /** How fast its crystal runs, beside the host's. */
  drift = 1;
  ring = [];

  constructor(timers, host) {
    Object.assign(this, { timers, host });
    this.shifter = timers.alarm(() => this.shiftOut());
  }

  get rate() {
    if (this.mflags & 3) return this.status.speed;
    return this.peer?.isOn && this.peer.mflags & 2 ? this.peer.status.speed : this.modemRate;
  }

  get hasClock() {
    return this.isOn && (this.mflags & 1 && !(this.mflags & 4) ? this.peer?.isOn === true : this.rate > 0);
  }

  fromHost(packet) {
    const length = fromLe(packet.subarray(14, 16));
    if (packet[12] !== 0x60 || packet[13] !== 0x06 || length < 1 || length > packet.length - 16) return;
    const payload = [...packet.subarray(16, 16 + length)];
    if (payload[0] === DC1) this.command(payload);
    else if ([SOH, ENQ, DLE].includes(payload[0])) this.transmit(payload);
  }

  command(payload) {
    const [, code] = payload;
    if (payload.length < (code === 1 ? 8 : 2)) return this.refuse(Result.tooShort);
    if (code === 1) return this.start(fromLe(payload.slice(2, 4)), fromLe(payload.slice(4, 8)));
    if (code === 3) return this.isOn ? this.submit(payload.slice(2)) : this.refuse(Result.off);
    if (code > 3) return this.refuse(Result.unknown);
    if (code === 2) {
      Object.assign(this, { isOn: false, ring: [] });
      this.status.last_cmd_sts = 0;
    }
    this.report();
  }

  start(given, speed) {
    const mflags = given & 4 && !(given & 3) ? given | 2 : given;
    if (this.isOn) return this.refuse(Result.active);
    if (mflags & 3 && (speed < 500 || speed > 10_000_000)) return this.refuse(Result.badSpeed);
    Object.assign(this, { isOn: true, mflags });
    Object.assign(this.status, { speed, txspeed: speed, last_cmd_sts: 0 });
    this.report();
  }

  /** It makes its own CRCs. In DMC11 mode it changes the flags only after this copy, which is too late. */
  transmit(payload) {
    if (!this.isOn) return this.refuse(Result.off);
    const count = payload[0] === ENQ ? undefined : countOf(payload);
    if (payload.length < 6 || count === 0 || count > MAXLEN || count + 8 > payload.length)
      return this.refuse(Result.badLength);
    const data = count === undefined ? [] : withCrc(payload.slice(8, 8 + count));
    this.submit([...Array(8).fill(0x96), ...withCrc(payload.slice(0, 6)), ...data, 0xff]);
  }

  submit(bytes) {
    if (this.ring.length === TBUFS) return void this.dropped++;
    this.longestQueue = Math.max(this.longestQueue, this.ring.push(bytes));
    if (this.ring.length === 1) this.startShifting();
  }

  startShifting() {
    if (this.ring.length > 0)
      this.shifter.set(this.timers.now() + (this.ring[0].length * 8000) / (this.rate || 9600) / this.drift);
  }

  shiftOut() {
    for (const bytes of this.ring.splice(0, 1)) {
      const frame = bytes.slice(
        bytes.findIndex((byte) => byte !== 0x96),
        -1,
      );
      this.transmitted.push(frame);
      const arriving = this.onWire([...frame]);
      if (arriving !== undefined) (this.mflags & 4 ? this : this.peer)?.takeIn(arriving);
    }
    this.startShifting();
  }

  takeIn(frame) {
    if (!this.hasClock || ![SOH, ENQ, DLE].includes(frame[0])) return;
    const header = frame.slice(0, 8);
    if (crc(header) !== 0) return this.deliver(1, header);
    if (frame[0] === ENQ) return this.deliver(0, header);
    if (countOf(frame) === 0 || countOf(frame) > MAXLEN) return this.deliver(3, header);
    this.deliver(crc(frame.slice(8)) === 0 ? 0 : 2, frame);
  }

  refuse(result) {
    this.refusals.push(result);
    this.status.last_cmd_sts = result;
    this.report();
  }

  report() {
    this.status.freq = this.hasClock ? this.rate : 0;
    const state = Number(this.isOn) | (this.hasClock ? 6 : 0);
    const words = STATUS_WORDS.flatMap((name) => le(this.status[name], 4));
    const version = [...new TextEncoder().encode("DDCMP Framer V1.0"), 0, 0, 0];
    const body = [DC1, state, ...le(this.mflags, 2), ...le(MAXLEN, 2), ...words, ...version];
    // Here alone, the length leaves out the status word.
    this.deliver(0, body, body.length);
  }

  deliver(status, body, length = body.length + 2) {
    const own = this.host.with(5, this.host[5] + 1);
    const packet = [...this.host, ...own, 0x60, 0x06, ...le(length, 2), ...le(status, 2), ...body];
    // The padding is whatever its buffer last held.
    this.toHost(Uint8Array.from({ length: Math.max(60, packet.length) }, (_, at) => packet[at] ?? ENQ));
  }
}
