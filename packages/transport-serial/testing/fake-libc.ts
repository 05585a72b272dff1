import { Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { C } from "../system/abi.ts";
import { Libc } from "../system/libc.ts";

/**
 * A kernel of models, on the current clock. `devices` maps a path to a model, whose `open` gives minus `errno` or a
 * file: `ioctl`, `read`, `write`, `close` and `readiness`. A model calls `changed` when a file may have become ready.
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
      return files.get(fd)[name](...parameters);
    };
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
    open: (path) => add(system.devices.get(path)?.open() ?? -C.ENOENT),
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
    calls: 0,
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
