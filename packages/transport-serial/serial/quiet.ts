import * as Effect from "effect/Effect";
import { seesItsFifo } from "./hardware.ts";
import type { Port } from "./port.ts";

const POLL_MS = 10;
/** The largest transmit FIFO of a common adapter, and the size of one USB transfer. */
const FIFO_SIZE = 256;
const PATIENCE_MS = 500;

/** How long output may seem to stand still, with this many bytes in the system, before the device is taken to refuse it. */
export const patienceMs = (byteMs: number, backlog = Infinity): number =>
  PATIENCE_MS + Math.min(FIFO_SIZE, backlog + 16) * byteMs;

/**
 * Waits for a port's last byte to leave, once flow control is off and its output should have gone. Gives false if the
 * device will take no more, as one under cdc-acm may not.
 */
export const awaitQuiet = (port: Port, byteMs: number, wasHeld: boolean): Effect.Effect<boolean> =>
  Effect.gen(function* () {
    let isLate = wasHeld;
    for (let [least, stillMs] = [Infinity, 0]; ; stillMs += POLL_MS) {
      const backlog = port.backlog();
      if (backlog === 0) break;
      if (backlog < least) [least, stillMs] = [backlog, 0];
      if (stillMs > patienceMs(byteMs, backlog)) return false;
      isLate ||= stillMs > POLL_MS;
      yield* Effect.sleep(POLL_MS);
    }
    yield* port.drain;
    if (isLate && !seesItsFifo(port.hardware())) yield* Effect.sleep(FIFO_SIZE * byteMs);
    return true;
  });
