/** What Linux says about the hardware behind a port. Elsewhere nothing is known. */
export interface Hardware {
  readonly driver?: string | undefined;
  /** The kind of UART, as `setserial` numbers them. A USB adapter has none. */
  readonly uartType?: number | undefined;
  /** The rate that a divisor of 1 gives a UART, and `baud_base` of an FTDI. */
  readonly baseRate?: number | undefined;
  /** The flags of `setserial`. */
  readonly flags?: number | undefined;
  /** A USB device's `bcdDevice`, which tells FTDI's chips apart. */
  readonly release?: number | undefined;
}

/** Since Linux 6.5 these stand between a UART and its real driver. */
export const GENERIC_DRIVERS: ReadonlyArray<string> = ["port", "ctrl"];

const PTY_MAJORS = { first: 136, last: 143 };

/** Looks a device number up in sysfs. `read` gives a file's text, if it can be had. */
export const findHardware = (deviceNumber: number, read: (path: string) => string | undefined): Hardware => {
  const major = (deviceNumber >>> 8) & 0xfff;
  if (major >= PTY_MAJORS.first && major <= PTY_MAJORS.last) return { driver: "pty" };
  const folder = `/sys/dev/char/${major}:${(deviceNumber & 0xff) | ((deviceNumber >>> 12) & 0xfff00)}`;
  const number = (name: string, radix = 10): number | undefined =>
    Number.parseInt(read(`${folder}/${name}`) ?? "", radix) || undefined;
  const driver = ["device", "device/..", "device/../.."]
    .map((parent) => /^DRIVER=(.+)$/m.exec(read(`${folder}/${parent}/uevent`) ?? "")?.[1])
    .find((name) => name === undefined || !GENERIC_DRIVERS.includes(name));
  const clock = number("uartclk");
  return {
    driver,
    uartType: number("type"),
    baseRate: clock && clock / 16,
    flags: number("flags", 16),
    release: number("device/../../bcdDevice", 16),
  };
};

/** Whether the driver's wait for its output covers the FIFO in the hardware too. */
export const seesItsFifo = ({ driver, uartType }: Hardware): boolean =>
  uartType !== undefined || driver === "ftdi_sio" || driver === "cp210x" || driver === "pty";
