// A model of @serialport/bindings-cpp 13, from its source, on the fake kernel. On Windows the same ports stand in.
import * as Effect from "effect/Effect";
import { NodeSystem } from "../serial/node/add-on.ts";
import { C, viewOf } from "../system/abi.ts";

const WORDS = {
  [C.ENOENT]: ["No such file or directory", "File not found"],
  [C.EACCES]: ["Permission denied", "Access denied"],
  [C.EBUSY]: ["Device or resource busy", "Access denied"],
  [C.EIO]: ["Input/output error", "Unknown error code 31"],
};

/** Virtual time cannot wait for a real promise. `work` gets a function that takes the result or an error. */
const promise = (work) => ({
  // biome-ignore lint/suspicious/noThenProperty: it stands for a promise
  then: (resolve, reject) => work((result) => (result instanceof Error ? reject(result) : resolve(result))),
});

const makePort = (system, fd, uart, platform, loop) => {
  const { libc, timers } = system;
  const word = new Uint8Array(4);
  const listeners = {};
  let wanted = 0;
  let watch = null;
  let abortWrite = () => {};
  const request = (number, argument, use = () => {}) =>
    promise((done) =>
      system.aside("ioctl", fd, [number, argument], (result) =>
        done(result < 0 ? new Error("It failed") : use()),
      ),
    );
  const poll = (events) => {
    wanted = events;
    watch?.cancel();
    if (events === 0) return;
    watch = libc.watch(fd, ({ readable, writable, failed }) => {
      const ready = { readable: readable && wanted & 1, writable };
      poll(0);
      for (const [event, isReady] of Object.entries(ready))
        if (failed || isReady) listeners[event]?.(failed ? new Error("bad file descriptor") : null);
    });
    watch.wantWritable((events & 2) !== 0);
  };
  const discard = () => {
    abortWrite();
    // Windows does flow control in the driver, or else purges the chip too.
    if (platform === "win32") uart.output = [];
    for (const queue of [C.TCIFLUSH, C.TCOFLUSH]) libc.ioctl(fd, C.TCFLSH, queue);
  };
  const windows = {
    read: (into) =>
      promise((done) => {
        // Under some versions of Node, nothing learns of a read's end until a timer runs.
        listeners.readable = (error) =>
          loop.tickers > 0 && done(error ?? { bytesRead: Math.max(0, libc.read(fd, into)) });
        poll(1);
      }),
    /** It ends when the driver has passed the last byte on. */
    write: (bytes) =>
      promise((done) => {
        let left = bytes;
        const alarm = timers.alarm((now) => {
          left = left.subarray(Math.max(0, libc.write(fd, left)));
          if (left.length > 0 || uart.held > 0) return alarm.set(now + 2);
          abortWrite = () => {};
          done();
        });
        abortWrite = () => {
          abortWrite = () => {};
          alarm.set(Infinity);
          timers.defer(() => done(new Error("Writing to COM port (GetOverlappedResult): Operation aborted")));
        };
        alarm.set(timers.now());
      }),
  };
  return {
    fd,
    ...(platform === "win32"
      ? windows
      : { poller: { poll, on: (event, listen) => Object.assign(listeners, { [event]: listen }) } }),
    update: ({ baudRate }) =>
      request(C.TIOCGETD, word, () => {
        if (platform !== "win32") discard();
        // SetCommState sets the modem lines too, as they were at the open.
        else uart.setSignals(uart.usesCts ? C.TIOCM_RTS : 0);
        uart.stty(baudRate, uart.usesCts);
      }),
    getBaudRate: () =>
      request(C.TIOCGETD, word, () =>
        platform === "darwin" ? new Error("Not implemented") : { baudRate: uart.rate },
      ),
    set: ({ dtr, rts }) =>
      request(C.TIOCMBIS, new Uint8Array(4), () =>
        uart.setSignals((dtr ? C.TIOCM_DTR : 0) | (rts ? C.TIOCM_RTS : 0)),
      ),
    get: () =>
      request(C.TIOCMGET, word, () => {
        const lines = viewOf(word).getInt32(0, true);
        return { dcd: (lines & C.TIOCM_CAR) !== 0, cts: (lines & C.TIOCM_CTS) !== 0 };
      }),
    flush: () => request(C.TIOCGETD, word, discard),
    drain: () => request(C.TCSBRK, 1),
    close: () =>
      promise((done) => {
        poll(0);
        abortWrite();
        system.aside("close", fd, [], done);
      }),
  };
};

/** Provides the Node back end with a fake kernel's ports, as they are on `platform`. */
export const provideAddOn = (system, platform) => {
  const { libc, devices, texts } = system;
  const isWindows = platform === "win32";
  const loop = { tickers: 0 };
  const keepTicking = () => {
    loop.tickers++;
    return () => loop.tickers--;
  };
  const open = ({ path, baudRate, rtscts, lock }) => {
    const uart = devices.get(path);
    const fd = isWindows && uart?.files.size > 0 ? -C.EBUSY : libc.open(path);
    if (fd < 0)
      return new Error(
        isWindows ? `Opening ${path}: ${WORDS[-fd][1]}` : `Error: ${WORDS[-fd][0]}, cannot open ${path}`,
      );
    uart.stty(uart.rate, rtscts);
    if (lock && libc.flock(fd) < 0) {
      libc.close(fd);
      return new Error("Error Resource temporarily unavailable Cannot lock port");
    }
    for (const queue of [C.TCIFLUSH, C.TCOFLUSH]) libc.ioctl(fd, C.TCFLSH, queue);
    uart.stty(baudRate, rtscts);
    return makePort(system, fd, uart, platform, loop);
  };
  const orThrow = (result) => {
    if (result >= 0) return result;
    throw Object.assign(new Error("It failed"), { code: result === -C.EAGAIN ? "EAGAIN" : "EIO" });
  };
  const files = {
    readSync: (fd, into) => orThrow(libc.read(fd, into)),
    writeSync: (fd, bytes) => orThrow(libc.write(fd, bytes)),
    readFileSync: (path) => texts.get(path) ?? orThrow(-C.ENOENT),
    statSync: (path) => ({ dev: 5, ino: 1, rdev: devices.get(path).deviceNumber }),
  };
  const addOn = { open: (options) => promise((done) => done(open(options))) };
  return Effect.provideService(NodeSystem, { platform, addOn, files, keepTicking });
};
