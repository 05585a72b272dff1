import { C, RATE_CODES, STRUCT, viewOf } from "../system/abi.ts";

const { termios2 } = STRUCT;

/** What can be chosen about a port's settings. */
export interface PortSettings {
  readonly rate: number;
  readonly rtscts: boolean;
}

/** Raw 8N1, built from nothing so that no setting of the port's last user survives. */
export const rawTermios = ({ rate, rtscts }: PortSettings): Uint8Array => {
  const bytes = new Uint8Array(termios2.size);
  const view = viewOf(bytes);
  // A rate's own constant, where it has one, is what older drivers and `stty` understand.
  const speed = RATE_CODES.get(rate) ?? C.BOTHER;
  // Without CLOCAL a loss of DCD would hang the descriptor up. HUPCL drops DTR even if the process is killed.
  const control = speed | C.CS8 | C.CREAD | C.CLOCAL | C.HUPCL | (rtscts ? C.CRTSCTS : 0);
  view.setUint32(termios2.c_iflag, C.IGNBRK, true);
  view.setUint32(termios2.c_cflag, control, true);
  view.setUint8(termios2.c_cc + C.VMIN, 1);
  view.setUint32(termios2.c_ispeed, rate, true);
  view.setUint32(termios2.c_ospeed, rate, true);
  return bytes;
};

/** Half of what a character's ten bits can stand; the other half is the peer's. */
const RATE_TOLERANCE = 0.025;

/** A driver takes what it can and reports success. This says what it left out, if anything. */
export const findShortfall = (wanted: PortSettings, actual: Uint8Array): string | undefined => {
  const rate = viewOf(actual).getUint32(termios2.c_ospeed, true);
  if (Math.abs(rate - wanted.rate) > wanted.rate * RATE_TOLERANCE)
    return `it cannot run at ${wanted.rate} bit/s (its driver chose ${rate})`;
  if (wanted.rtscts && (viewOf(actual).getUint32(termios2.c_cflag, true) & C.CRTSCTS) === 0)
    return "its driver has no RTS/CTS flow control";
  return undefined;
};
