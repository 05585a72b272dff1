import { existsSync } from "node:fs";
import { type PortUnderTest, until } from "./port.ts";
import { plugIn, type Transfer } from "./usb-ip.ts";

const FIFO_SIZE = 128;
const Endpoint = { control: 0, output: 2 };
const Standard = { in: 0x80, getDescriptor: 6, typeMask: 0x60 };

/** A control request, taken apart. */
export interface Request {
  readonly code: number;
  readonly value: number;
  readonly index: number;
  readonly data: Uint8Array;
}

const word = (value: number): number[] => [value & 0xff, value >> 8];

export const endpoint = (address: number, isInterrupt = false): number[] =>
  isInterrupt ? [7, 5, address, 3, 16, 0, 16] : [7, 5, address, 2, 64, 0, 0];

/** The device's and the configuration's descriptors. */
export const descriptors = (kind: number, ids: number[], interfaces: number[][]): number[][] => [
  [18, 1, ...word(0x200), kind, 0, 0, 64, ...ids.flatMap(word), 0, 0, 0, 1],
  [9, 2, ...word(9 + interfaces.flat().length), interfaces.length, 1, 0, 0x80, 45, ...interfaces.flat()],
];

/** A USB adapter whose FIFO empties at the rate that it was set to, into a loopback plug. It records what leaves. */
export abstract class Adapter implements PortUnderTest {
  abstract readonly driver: string;
  abstract readonly path: string;
  protected abstract readonly descriptors: number[][];
  rate = 9600;
  dtr = false;
  rts = false;
  /** How many bytes have left, by the rate and the signals at the time, as in "1200 DTR RTS". */
  readonly sent = new Map<string, number>();
  /** When RTS last changed, and when the first and last bits since `sent` was cleared left. */
  readonly times = { rtsOn: 0, rtsOff: 0, firstBit: 0, lastBit: 0 };
  protected dcd = true;
  protected cts = true;
  protected obeysCts = false;
  protected readonly fifo: number[] = [];
  protected readonly received: number[] = [];
  private transfers: Transfer[] = [];
  /** When the byte at the head of the FIFO began to leave. */
  private clock = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private detach = (): void => {};

  protected abstract control(request: Request): number[];
  /** What to answer a read of at most `length` bytes with, if anything just now. */
  protected abstract input(endpoint: number, length: number): number[] | undefined;

  /** How many bytes it and its driver have yet to send, of those that it can see. */
  get unsent(): number {
    this.advance();
    return this.transfers.reduce((sum, { data }) => sum + data.length, this.fifo.length);
  }

  async plugIn(): Promise<void> {
    this.detach = await plugIn(this.path.includes("ACM") ? 1 : 0, (transfer) => this.take(transfer));
    await until(`${this.path} appears`, () => existsSync(this.path));
  }

  async unplug(): Promise<void> {
    this.detach();
    Object.assign(this, { transfers: [], dtr: false, rts: false });
    this.fifo.length = 0;
    await until(`${this.path} goes`, () => !existsSync(this.path));
  }

  setCarrier(present: boolean): void {
    this.dcd = present;
    this.advance();
  }

  setCts(high: boolean): void {
    this.advance();
    this.cts = high;
    this.advance();
  }

  protected setRts(high: boolean): void {
    if (high !== this.rts) this.times[high ? "rtsOn" : "rtsOff"] = performance.now();
    this.rts = high;
  }

  private take(transfer: Transfer): void {
    this.advance();
    const { setup, data } = transfer;
    const [type = 0, code = 0, , descriptor = 0] = setup;
    const answer = this.descriptors[descriptor - 1];
    if (transfer.endpoint !== Endpoint.control) this.transfers.push(transfer);
    else if (type & Standard.typeMask)
      transfer.complete(
        Uint8Array.from(
          this.control({ code, value: setup.readUInt16LE(2), index: setup.readUInt16LE(4), data }),
        ),
      );
    else if (type !== Standard.in || code !== Standard.getDescriptor) transfer.complete(new Uint8Array(2));
    else if (answer === undefined) transfer.stall();
    else transfer.complete(Uint8Array.from(answer));
    this.advance();
  }

  private get isSending(): boolean {
    return this.fifo.length > 0 && (this.cts || !this.obeysCts);
  }

  /** Does all that the hardware would have done by now. */
  private advance(): void {
    const now = performance.now();
    const byteMs = 10_000 / this.rate;
    const state = `${Math.round(this.rate)}${this.dtr ? " DTR" : ""}${this.rts ? " RTS" : ""}`;
    this.transfers = this.transfers.filter(({ isCancelled }) => !isCancelled);
    while (this.isSending && this.clock + byteMs <= now) {
      const bytes = this.fifo.splice(0, Math.max(1, Math.floor((now - this.clock) / byteMs)));
      if (this.sent.size === 0) this.times.firstBit = this.clock;
      this.clock += bytes.length * byteMs;
      this.times.lastBit = this.clock;
      this.sent.set(state, (this.sent.get(state) ?? 0) + bytes.length);
      this.received.push(...bytes);
      this.fillFifo();
    }
    if (!this.isSending) this.clock = now;
    this.fillFifo();
    this.transfers = this.transfers.filter((transfer) => {
      const input = transfer.isInput ? this.input(transfer.endpoint, transfer.length) : undefined;
      if (input !== undefined) transfer.complete(Uint8Array.from(input));
      return input === undefined;
    });
    if (this.timer !== undefined || !(this.isSending || this.received.length > 0)) return;
    this.timer = setTimeout(
      () => {
        this.timer = undefined;
        this.advance();
      },
      this.isSending ? Math.max(2, byteMs) : 16,
    );
  }

  /** A transfer ends when its last byte has gone into the FIFO. */
  private fillFifo(): void {
    this.transfers = this.transfers.filter((transfer) => {
      if (transfer.endpoint !== Endpoint.output) return true;
      const room = FIFO_SIZE - this.fifo.length;
      this.fifo.push(...transfer.data.subarray(0, room));
      transfer.data = transfer.data.subarray(room);
      if (transfer.data.length === 0) transfer.complete();
      return transfer.data.length > 0;
    });
  }
}
