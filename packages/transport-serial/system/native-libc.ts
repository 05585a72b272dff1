import process from "node:process";
import { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import { type Architecture, C } from "./abi.ts";
import { loadBunFfi } from "./bun-ffi.ts";
import { type DenoFfi, loadDenoFfi } from "./deno-ffi.ts";
import type { Ffi, NativeFunction } from "./ffi.ts";
import { Libc } from "./libc.ts";
import { Poller } from "./poller.ts";

const WHAT_WORKS =
  "A framer: line needs Bun or Deno on Linux (x64 or arm64), and a serial: line needs those or Node. tcp://, udp://, " +
  "telnet:// and rfc2217:// lines work anywhere, so a terminal server or ser2net can serve a port";

const cString = (text: string): Uint8Array => new TextEncoder().encode(`${text}\0`);

/** Makes a function retry after a signal, and return minus `errno` when it fails. */
const checked =
  (call: NativeFunction, errno: Int32Array, retries: boolean): NativeFunction =>
  (...parameters) => {
    for (;;) {
      const result = call(...parameters);
      if (result >= 0) return result;
      const code = errno[0] || C.EIO;
      if (code !== C.EINTR || !retries) return -code;
    }
  };

export const libcFromFfi = (ffi: Ffi, architecture: Architecture): Libc => {
  const calls = Object.fromEntries(
    // Linux frees a descriptor even if `close` is interrupted, so a second try could close another's.
    Object.entries(ffi.functions).map(([name, call]) => [name, checked(call, ffi.errno, name !== "close")]),
  ) as Ffi["functions"];
  const aside = (...call: Parameters<Ffi["callAside"]>): Effect.Effect<number> =>
    Effect.uninterruptible(Effect.promise(() => ffi.callAside(...call))).pipe(
      Effect.map((result) => (result < 0 ? -C.EIO : result)),
    );
  let poller: Poller | undefined;
  return {
    open: (path, flags) => calls.open(cString(path), flags),
    socket: calls.socket,
    bind: (fd, address) => calls.bind(fd, address, address.length),
    flock: calls.flock,
    ioctl: (fd, request, argument) =>
      (typeof argument === "number" ? calls.ioctlValue : calls.ioctlBuffer)(fd, request, argument),
    read: (fd, into) => calls.read(fd, into, into.length),
    write: (fd, bytes) => calls.write(fd, bytes, bytes.length),
    close: calls.close,
    aside: {
      // The cause of a failure here is for the user to read, so the call is made again to learn it.
      open: (path, flags) =>
        Effect.map(aside("open", cString(path), flags), (fd) =>
          fd < 0 ? calls.open(cString(path), flags) : fd,
        ),
      ioctl: (fd, request, argument) =>
        aside(typeof argument === "number" ? "ioctlValue" : "ioctlBuffer", fd, request, argument),
      close: (fd) => aside("close", fd),
    },
    watch: (fd, report) => {
      if (poller === undefined || poller.finished) {
        const made = Poller.make({ ...ffi, functions: calls }, architecture);
        if (typeof made === "number") return made;
        poller = made;
      }
      return poller.watch(fd, report);
    },
  };
};

const load = async (): Promise<Libc> => {
  const { platform, arch } = process;
  if (platform !== "linux" || (arch !== "x64" && arch !== "arm64"))
    throw new Error(`this is ${platform} on ${arch}. ${WHAT_WORKS}`);
  if ("Bun" in globalThis) return libcFromFfi(await loadBunFfi(), arch);
  const { Deno } = globalThis as unknown as { Deno?: DenoFfi };
  if (Deno === undefined) throw new Error(`Node has no FFI. ${WHAT_WORKS}`);
  return libcFromFfi(loadDenoFfi(Deno), arch);
};

let loading: Promise<Libc> | undefined;

/** The injected `Libc`, or else the system's, which is loaded on first use and shared by every line. */
export const acquireLibc = (device: string): Effect.Effect<Libc, LineError> =>
  Effect.flatMap(
    Effect.serviceOption(Libc),
    Option.match({
      onSome: Effect.succeed,
      onNone: () =>
        Effect.tryPromise({
          try: () => (loading ??= load()),
          catch: (error) => {
            loading = undefined;
            const message = `Cannot open ${device}: ${(error as Error).message}`;
            return new LineError({ reason: "unsupported", message });
          },
        }),
    }),
  );
