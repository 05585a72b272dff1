import { Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { C } from "../system/abi.ts";
import { Libc } from "../system/libc.ts";

const CLOSING_WAIT_MS = 30_000;
const THREAD_MS = 0.01;

/**
 * A kernel of models, on the current clock. `devices` maps a path to a model, whose `open` gives minus `errno` or a
 * file: `ioctl`, `read`, `write`, `close` and `readiness`. A model calls `changed` when a file may have become ready.
 * A file's `wait(call, request)` says for how many milliseconds the real call would block. `texts` stands for sysfs.
 */
export const makeFakeLibc = Effect.map(Timers.make, (timers) => {
  const files = new Map();
  const watches = new Set();
  let lastFd = 2;
  let isScheduled = false;
  const add = (file) => {
    if (typeof file === "number") return file;
    files.set(++lastFd, file);
    return lastFd;
  };
  const call =
    (name) =>
    (fd, ...parameters) => {
      if (!files.has(fd)) throw new Error(`${name} on a closed descriptor`);
      system.calls++;
      const wait = files.get(fd).wait?.(name, parameters[0]) ?? 0;
      system.longestBlock = Math.max(system.longestBlock, wait);
      return files.get(fd)[name](...parameters);
    };
  /** Makes a call as another thread would, once it has no more to wait for. */
  const aside = (name, fd, parameters, done) => {
    const file = files.get(fd);
    if (file === undefined) throw new Error(`${name} on a closed descriptor`);
    if (name === "close") files.delete(fd);
    system.calls++;
    const givesUpAt = timers.now() + (name === "close" ? CLOSING_WAIT_MS : Infinity);
    const alarm = timers.alarm((now) => {
      const wait = file.wait?.(name, parameters[0]) ?? 0;
      if (wait > 0 && now < givesUpAt) alarm.set(now + Math.min(wait, 10));
      else done(file[name](...parameters));
    });
    alarm.set(timers.now() + THREAD_MS);
  };
  const asEffect =
    (name) =>
    (fd, ...parameters) =>
      Effect.async((resume) => aside(name, fd, parameters, (result) => resume(Effect.succeed(result))));
  const textFile = (text) =>
    text && { read: (into) => new TextEncoder().encodeInto(text, into).written, close: () => {} };
  const dispatch = () => {
    isScheduled = false;
    for (const watch of watches) {
      const { readable, writable, failed } = files.get(watch.fd).readiness();
      if (!readable && !failed && !(writable && watch.wantsWritable)) continue;
      watch.report({ readable, failed, writable: writable && watch.wantsWritable });
      system.changed();
    }
  };
  const libc = {
    open: (path) => add(system.devices.get(path)?.open() ?? textFile(system.texts.get(path)) ?? -C.ENOENT),
    aside: {
      open: (path) => Effect.sync(() => libc.open(path)),
      ioctl: asEffect("ioctl"),
      close: asEffect("close"),
    },
    socket: (family) => add(system.socket(family)),
    ...Object.fromEntries(["bind", "flock", "ioctl", "read", "write"].map((name) => [name, call(name)])),
    close: (fd) => {
      call("close")(fd);
      files.delete(fd);
      return 0;
    },
    watch: (fd, report) => {
      const watch = { fd, report, wantsWritable: false };
      watches.add(watch);
      system.changed();
      return {
        wantWritable: (wanted) => {
          watch.wantsWritable = wanted;
          system.changed();
        },
        cancel: () => void watches.delete(watch),
      };
    },
  };
  const system = {
    timers,
    devices: new Map(),
    texts: new Map(),
    libc,
    aside,
    calls: 0,
    /** The longest that a call made on the event loop would have blocked it, in milliseconds. */
    longestBlock: 0,
    openFiles: () => files.size,
    socket: () => -C.EPERM,
    changed: () => {
      if (!isScheduled) timers.defer(dispatch);
      isScheduled = true;
    },
    provide: (effect) => Effect.provideService(effect, Libc, libc),
  };
  return system;
});
