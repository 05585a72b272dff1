// A model of a target. Its ROM follows the listing of DEC's XM boot ROM, and its dump routine DNMOP. Its two loaders
// follow the specification alone. It reads and writes bytes itself, so that it shares no mistake with the codec.
import { Line, Link } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";

export const long = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 255);
const longAt = (bytes, at) => new DataView(bytes.buffer, bytes.byteOffset).getUint32(at, true);

export const pattern = (size, seed = 1) =>
  Uint8Array.from({ length: size }, (_, at) => Math.imul(at + seed, 0x9e3779b1) >>> 24);
export const raw = (address, data, start = address) => ({ segments: [{ address, data }], start });

/** An absolute loader file of `[address, bytes]` blocks, with blank tape around each. */
export const tape = (blocks, start) =>
  Uint8Array.from(
    [...blocks, [start, []]].flatMap(([address, data]) => {
      const block = [1, 0, ...long(data.length + 6).slice(0, 2), ...long(address).slice(0, 2), ...data];
      return [0, 0, 0, ...block, -block.reduce((sum, byte) => sum + byte, 0) & 255];
    }),
  );

/**
 * A target on a line. `loses()` is asked of each message either way, `slowness()` delays each answer, and `hangUp`
 * is what its drop of DTR does.
 */
export const makeTarget = (line, options = {}) =>
  Effect.gen(function* () {
    const {
      size = 0o200000,
      buffer,
      loses = () => false,
      slowness = () => 0,
      hangUp = Effect.void,
    } = options;
    const { patience = "14 seconds" } = options;
    const link = yield* Effect.provideService(Link.make(), Line, line);
    yield* link.startMaintenance;
    const memory = new Uint8Array(size);
    const starts = [];
    const say = (...bytes) =>
      Effect.suspend(() => (loses() ? Effect.void : link.send(Uint8Array.from(bytes))));
    const heard = Effect.flatMap(link.receive, (message) => (loses() ? heard : Effect.succeed(message)));
    const hear = Effect.map(Effect.timeoutOption(heard, patience), Option.getOrUndefined);

    const rom = Effect.gen(function* () {
      for (;;) {
        for (let tries = 0; tries < 8; tries++) {
          for (let burst = 0; burst < (options.burst ?? 1); burst++) yield* say(8, 12, 1, 0);
          const message = yield* hear;
          if (message === undefined || message.length > 4092) continue;
          memory.set(message);
          if (message[0] !== 0 || message[1] !== 0) continue;
          starts.push(6);
          return yield* hangUp;
        }
        yield* hangUp;
      }
    });

    /** Asks for program 1 or 2. It repeats its request only until the first block, and takes number 0 at any time. */
    const loader = (program, stopAfter = Infinity) =>
      Effect.gen(function* () {
        const stated = buffer === undefined ? [] : [0, 0, 0x91, 1, 2, ...long(buffer).slice(0, 2)];
        const request = say(8, 12, 1, program, ...stated);
        let [wanted, stored] = [0, 0];
        yield* request;
        while (stored < stopAfter) {
          const message = yield* hear;
          if (message === undefined && stored === 0) yield* request;
          if (message === undefined || message.length > (buffer ?? 262)) continue;
          const [code, number] = message;
          if (![0, 2, 20].includes(code)) continue;
          const delay = slowness();
          if (delay > 0) yield* Effect.sleep(delay);
          if (number !== wanted && number !== 0) {
            yield* say(10, wanted, 0);
          } else if (code !== 2) {
            if (code === 0 && message.length > 10) throw new Error("data came with the start address");
            starts.push(longAt(message, message.length - 4));
            return code === 20 ? yield* say(10, (number + 1) % 256, 0) : undefined;
          } else if (longAt(message, 2) + message.length - 6 > size) {
            yield* say(10, number, 1);
          } else {
            memory.set(message.subarray(6), longAt(message, 2));
            wanted = (number + 1) % 256;
            stored++;
            yield* say(10, wanted, 0);
          }
        }
      });

    /** Gives "complete", "boot" with the right password, or "stopped" after that many answers. */
    const dumper = ({ stopAfter = Infinity, password = "0,0,0,0" } = {}) =>
      Effect.gen(function* () {
        const running = say(12, 12, 1, ...long(size), 2);
        yield* running;
        for (let answers = 0; answers < stopAfter; ) {
          const message = yield* hear;
          if (message?.[0] === 1) return "complete";
          if (message?.[0] === 6 && message.subarray(1).join() === password) return "boot";
          if (message?.[0] === 24) yield* say(26, ...message.subarray(1));
          else if (message?.[0] !== 4) yield* running;
          else {
            const [address, count] = [longAt(message, 1), message[5] + 256 * message[6]];
            if (count === 0 || count + 5 > 252) throw new Error(`a count of ${count} overran the buffer`);
            const delay = slowness();
            if (delay > 0) yield* Effect.sleep(delay);
            yield* say(14, ...long(address), ...memory.subarray(address, address + count));
            answers++;
          }
        }
        return "stopped";
      });

    return { link, memory, starts, say, rom, loader, dumper, boot: Effect.all([rom, loader(1), loader(2)]) };
  });
