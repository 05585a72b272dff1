import { C, RATE_CODES, STRUCT, viewOf } from "../../system/abi.ts";
import type { PortSettings } from "../port.ts";

const { termios2 } = STRUCT;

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

/** A driver takes what it can and reports success, so what it took must be read back. */
export const readTermios = (bytes: Uint8Array): PortSettings => ({
  rate: viewOf(bytes).getUint32(termios2.c_ospeed, true),
  rtscts: (viewOf(bytes).getUint32(termios2.c_cflag, true) & C.CRTSCTS) !== 0,
});

/** The same settings, but for echo. */
export const withoutEcho = (bytes: Uint8Array): Uint8Array => {
  const copy = bytes.slice();
  const view = viewOf(copy);
  view.setUint32(termios2.c_lflag, view.getUint32(termios2.c_lflag, true) & ~(C.ECHO | C.ECHONL), true);
  return copy;
};
