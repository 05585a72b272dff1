import { Buffer } from "node:buffer";
import { Adapter, descriptors, endpoint, type Request } from "./adapter.ts";

const FtdiRequest = { reset: 0, modemControl: 1, flowControl: 2, rate: 3, modemStatus: 5 };
/** A divisor's eighths, by the three bits that stand for them. */
const EIGHTHS = [0, 4, 2, 1, 3, 5, 6, 7];
const LATENCY_MS = 16;

/** An FT232R. */
export class Ftdi extends Adapter {
  readonly driver = "ftdi_sio";
  readonly path = "/dev/ttyUSB0";
  protected readonly descriptors = descriptors(
    0,
    [0x0403, 0x6001, 0x0600],
    [[9, 4, 0, 0, 2, 255, 255, 255, 0, ...endpoint(0x81), ...endpoint(2)]],
  );
  private lastInput = 0;

  protected control({ code, value, index }: Request): number[] {
    if (code === FtdiRequest.reset) this.received.length = 0;
    if (code === FtdiRequest.modemControl && value & 0x100) this.dtr = (value & 1) !== 0;
    if (code === FtdiRequest.modemControl && value & 0x200) this.setRts((value & 2) !== 0);
    if (code === FtdiRequest.flowControl) this.obeysCts = (index & 0x100) !== 0;
    if (code === FtdiRequest.rate) {
      const divisor = (value & 0x3fff) + (EIGHTHS[(value >> 14) | ((index & 1) << 2)] as number) / 8;
      this.rate = 3e6 / (divisor === 0 ? 1 : divisor === 1 ? 1.5 : divisor);
    }
    return code === FtdiRequest.modemStatus ? this.status : [LATENCY_MS];
  }

  /** Input waits for a full packet, or for the latency timer. */
  protected input(): number[] | undefined {
    const now = performance.now();
    if (this.received.length < (now - this.lastInput < LATENCY_MS ? 62 : 1)) return undefined;
    this.lastInput = now;
    return [...this.status, ...this.received.splice(0, 62)];
  }

  private get status(): number[] {
    return [0x21 | (this.dcd ? 0x80 : 0) | (this.cts ? 0x10 : 0), this.fifo.length === 0 ? 0x60 : 0];
  }
}

const AcmRequest = { lineCoding: 0x20, controlLines: 0x22 };
const NOTIFICATIONS = 3;

/** A device of the standard class, such as a microcontroller. It may do flow control without the driver's knowing. */
export class Acm extends Adapter {
  readonly driver = "cdc_acm";
  readonly path = "/dev/ttyACM0";
  protected readonly descriptors = descriptors(
    2,
    [0x1209, 1, 0x100],
    [
      [
        ...[9, 4, 0, 0, 1, 2, 2, 0, 0],
        // Its version, call management, abilities (line coding and break), and which interface has the data.
        ...[5, 0x24, 0, 0x10, 1, 5, 0x24, 1, 0, 1, 4, 0x24, 2, 6, 5, 0x24, 6, 0, 1],
        ...endpoint(0x80 | NOTIFICATIONS, true),
      ],
      [9, 4, 1, 0, 2, 10, 0, 0, 0, ...endpoint(0x81), ...endpoint(2)],
    ],
  );
  protected override obeysCts = true;
  private notifiedDcd: boolean | undefined;

  protected control({ code, value, data }: Request): number[] {
    if (code === AcmRequest.lineCoding) this.rate = Buffer.from(data).readUInt32LE(0);
    if (code === AcmRequest.controlLines) {
      this.dtr = (value & 1) !== 0;
      this.setRts((value & 2) !== 0);
      this.notifiedDcd = undefined;
    }
    return [];
  }

  protected input(from: number, length: number): number[] | undefined {
    if (from !== NOTIFICATIONS) return this.received.length > 0 ? this.received.splice(0, length) : undefined;
    if (this.notifiedDcd === this.dcd) return undefined;
    this.notifiedDcd = this.dcd;
    return [0xa1, 0x20, 0, 0, 0, 0, 2, 0, Number(this.dcd), 0];
  }
}
