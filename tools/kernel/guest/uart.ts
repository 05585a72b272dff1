import { closeSync, constants, openSync, readSync, writeSync } from "node:fs";
import { libc } from "./libc.ts";
import type { PortUnderTest } from "./port.ts";

const BASE = 0x2f8;
const Register = { divisorLow: 0, divisorHigh: 1, lineControl: 3, modemControl: 4 };
const SHOW_DIVISOR = 0x80;
const [TIOCMBIS, TIOCMBIC] = [0x5416, 0x5417];
const [TIOCM_OUT2, TIOCM_LOOP] = [0x4000, 0x8000];

/** QEMU's second 16550A, read through its registers. Its own loopback mode is the plug, in which OUT2 drives DCD. */
export class Uart implements PortUnderTest {
  readonly driver = "8250";
  readonly path = "/dev/ttyS1";
  private readonly registers = openSync("/dev/port", "r+");

  constructor() {
    this.setModemBit(TIOCM_LOOP, true);
  }

  get rate(): number {
    const control = this.read(Register.lineControl);
    this.write(Register.lineControl, control | SHOW_DIVISOR);
    const divisor = this.read(Register.divisorLow) | (this.read(Register.divisorHigh) << 8);
    this.write(Register.lineControl, control);
    return 115_200 / divisor;
  }

  get dtr(): boolean {
    return (this.read(Register.modemControl) & 1) !== 0;
  }

  setCarrier(present: boolean): void {
    this.setModemBit(TIOCM_OUT2, present);
  }

  private setModemBit(bit: number, on: boolean): void {
    const fd = openSync(this.path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY);
    libc.ioctl(fd, on ? TIOCMBIS : TIOCMBIC, new Uint8Array(Int32Array.of(bit).buffer));
    closeSync(fd);
  }

  private read(register: number): number {
    const byte = new Uint8Array(1);
    readSync(this.registers, byte, 0, 1, BASE + register);
    return byte[0] as number;
  }

  private write(register: number, value: number): void {
    writeSync(this.registers, Uint8Array.of(value), 0, 1, BASE + register);
  }
}
