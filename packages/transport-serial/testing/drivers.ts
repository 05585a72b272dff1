// Models of Linux 6.1's serial drivers and their chips, from the drivers' source. They share no code with the line.

/** A divisor's eighths, by the three bits that stand for them. */
const FTDI_EIGHTHS = [0, 4, 2, 1, 3, 5, 6, 7];

/**
 * `fifo` is what the chip holds unseen, and `room` what the driver holds. `transfer` is the most in one USB transfer.
 * `setRate` gives the rate that is reported and the rate that is made. `count` is the answer to `TIOCOUTQ`.
 */
export const DRIVERS = {
  8250: {
    name: "serial",
    major: 4,
    fifo: 16,
    room: 4095,
    flushes: true,
    seesFifo: true,
    serial: { type: 4, baud_base: 115_200 },
    sysfs: { type: "4", uartclk: "1843200", flags: "0x10000040" },
    setRate: (asked, before) => {
      const reported = asked > 116_352 ? before : asked;
      return [reported, 115_200 / Math.round(115_200 / reported)];
    },
    count: (held) => held,
  },
  ftdi_sio: {
    name: "ftdi_sio",
    major: 188,
    fifo: 128,
    room: 4096,
    transfer: 256,
    seesFifo: true,
    serial: { type: 0, baud_base: 24_000_000 },
    sysfs: { "device/../../bcdDevice": "0600" },
    setRate: (asked) => {
      const reported = asked > 3e6 ? 9600 : asked;
      const eighths = Math.round(24e6 / reported);
      // A whole part of over 14 bits runs into the bits of the fraction.
      const value = (eighths >> 3) | (FTDI_EIGHTHS.indexOf(eighths & 7) << 14);
      return [reported, 3e6 / ((value & 0x3fff) + FTDI_EIGHTHS[(value >> 14) & 7] / 8)];
    },
    count: (_, transfers) => transfers.reduce((sum, size) => sum + size, 0),
  },
  cdc_acm: {
    name: "cdc_acm",
    major: 166,
    fifo: 128,
    room: 16 * 1280,
    transfer: 1280,
    mostTransfers: 16,
    /** It tells neither the device nor the program about flow control. A device may still hold its output. */
    hidesCts: true,
    serial: { type: 0, baud_base: 0 },
    setRate: (asked) => [asked, asked],
    count: (_, transfers) => transfers.length * 1280,
  },
  /** A driver that tells the truth about its rate. */
  cp210x: {
    name: "cp210x",
    major: 188,
    fifo: 576,
    room: 4096,
    transfer: 256,
    seesFifo: true,
    serial: { type: 0, baud_base: 0 },
    setRate: (asked) => [Math.min(asked, 1e6), Math.min(asked, 1e6)],
    count: (_, transfers) => transfers.reduce((sum, size) => sum + size, 0),
  },
};
