// The body of arm64.test.ts: two links on two ptys. qemu-user lacks TCGETS2 and TCSETS2, so the older pair stands in.
import assert from "node:assert/strict";
import process from "node:process";
import * as Effect from "effect/Effect";
import { numbered } from "../../../test/link/support.ts";
import { C } from "../system/abi.ts";
import { Libc } from "../system/libc.ts";
import { acquireLibc } from "../system/native-libc.ts";
import { connect, trade } from "./model-test.ts";

const OLDER = { [C.TCGETS2]: 0x5401, [C.TCSETS2]: 0x5402 };

const main = Effect.gen(function* () {
  const libc = yield* acquireLibc("a pty");
  const older = (ioctl) => (fd, request, argument) => ioctl(fd, OLDER[request] ?? request, argument);
  const emulated = {
    ...libc,
    ioctl: older(libc.ioctl),
    aside: { ...libc.aside, ioctl: older(libc.aside.ioctl) },
  };
  const addresses = process.argv.slice(2).map((path) => `serial:${path}?rate=115200`);
  yield* trade(
    ...(yield* Effect.provideService(connect(...addresses), Libc, emulated)),
    numbered(20, 0, 300),
  );
});

assert.equal(process.arch, "arm64");
await Effect.runPromise(Effect.scoped(main));
