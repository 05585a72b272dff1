import process from "node:process";
import * as Effect from "effect/Effect";
import { RUNTIME } from "../../../test/support/process.ts";
import { C, STRUCT, viewOf } from "../system/abi.ts";
import { Channel } from "../system/channel.ts";
import { acquireLibc } from "../system/native-libc.ts";
import { makeNodeLibc } from "./node-libc.ts";

const TIOCGPTN = 0x80045430;
const TIOCSPTLCK = 0x40045431;
const FLAGS = C.O_RDWR | C.O_NOCTTY | C.O_NONBLOCK | C.O_CLOEXEC;

/** Test options for what needs a pty. */
export const NEEDS_PTY = { skip: process.platform !== "linux" && "it needs Linux" };

/** Test options for what needs real system calls. */
export const NEEDS_FFI = {
  skip: (RUNTIME === "node" || process.platform !== "linux") && "it needs Bun or Deno on Linux",
};

/** A new pty, seen from its master side. `path` is the port to open. */
export const makePty = Effect.gen(function* () {
  const libc = RUNTIME === "node" ? makeNodeLibc() : yield* acquireLibc("/dev/ptmx");
  const fd = libc.open("/dev/ptmx", FLAGS);
  const word = new Uint8Array(4);
  libc.ioctl(fd, TIOCSPTLCK, word);
  if (libc.ioctl(fd, TIOCGPTN, word) < 0) throw new Error("Cannot make a pty");
  const path = `/dev/pts/${viewOf(word).getUint32(0, true)}`;
  // A master reports a hang-up whenever nobody has the other side open.
  const held = libc.open(path, FLAGS);
  let unwritten = new Uint8Array(0);
  const flush = () => {
    unwritten = unwritten.subarray(channel.write(unwritten));
  };
  const channel = new Channel(libc, fd, {
    receive: (bytes) => pty.onInput(bytes),
    writable: flush,
    lost: () => channel.stop(),
  });
  let isOpen = true;
  const pty = {
    path,
    chunks: [],
    onInput: (bytes) => pty.chunks.push(bytes),
    received: () => new Uint8Array(Buffer.concat(pty.chunks)),
    /** Nothing is read or written until this is called. */
    start: () => channel.start(),
    write: (bytes) => {
      unwritten = Buffer.concat([unwritten, bytes]);
      flush();
    },
    termios: () => {
      const bytes = new Uint8Array(STRUCT.termios2.size);
      libc.ioctl(held, C.TCGETS2, bytes);
      return bytes;
    },
    rate: () => viewOf(pty.termios()).getUint32(STRUCT.termios2.c_ospeed, true),
    isExclusive: () => libc.ioctl(held, C.TIOCGEXCL, word) === 0 && word[0] === 1,
    suspendOutput: () => libc.ioctl(held, C.TCXONC, 0),
    close: Effect.promise(async () => {
      if (!isOpen) return;
      isOpen = false;
      await channel.stop();
      libc.close(held);
      libc.close(fd);
    }),
  };
  yield* Effect.addFinalizer(() => pty.close);
  return pty;
});

/** The paths of two ptys that are joined like a null-modem cable. Each is cooked until its user opens it. */
export const makePtyPair = Effect.map(Effect.all([makePty, makePty]), ([a, b]) => {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ]) {
    // Until then it would echo, as a real port that is closed does not.
    let isOpened = false;
    from.onInput = (bytes) => {
      // Node never puts the old settings back.
      if (!(isOpened && RUNTIME === "node"))
        isOpened = (to.termios()[STRUCT.termios2.c_lflag] & C.ECHO) === 0;
      if (isOpened) to.write(bytes);
    };
    from.start();
  }
  return [a.path, b.path];
});
