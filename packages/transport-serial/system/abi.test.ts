import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import { findProgram } from "../../../test/support/process.ts";
import { C, EPOLL_EVENT, RATE_CODES, STRUCT } from "./abi.ts";

// The kernel's termios2 cannot share a file with the C library's termios.h, which is left out.
const HEADERS = `stddef.h errno.h fcntl.h sys/file.h sys/socket.h sys/un.h sys/epoll.h sys/eventfd.h net/if.h
  linux/sockios.h linux/if_packet.h linux/serial.h linux/tty.h asm/termios.h`.split(/\s+/);

const claims = (architecture) => [
  ...Object.entries(C).map(([name, value]) => `${name} == ${value}u`),
  ...[...RATE_CODES].map(([rate, code]) => `B${rate} == ${code}`),
  ...Object.entries({ ...STRUCT, epoll_event: EPOLL_EVENT[architecture] }).flatMap(
    ([struct, { size, ...fields }]) => [
      `sizeof(struct ${struct}) == ${size}`,
      ...Object.entries(fields).map(([field, offset]) => `offsetof(struct ${struct}, ${field}) == ${offset}`),
    ],
  ),
  "__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__",
];

const compile = (compiler, architecture) =>
  spawnSync(compiler, ["-fsyntax-only", "-x", "c", "-"], {
    encoding: "utf8",
    input: [
      ...HEADERS.map((header) => `#include <${header}>`),
      ...claims(architecture).map((claim) => `_Static_assert(${claim}, "${claim}");`),
    ].join("\n"),
  });

for (const [architecture, name, other] of [
  ["x64", "x86_64-linux-gnu-gcc", "arm64"],
  ["arm64", "aarch64-linux-gnu-gcc", "x64"],
]) {
  const isNative = process.platform === "linux" && process.arch === architecture;
  const compiler = findProgram(name) ?? (isNative ? findProgram("gcc") : undefined);
  const skip = compiler === undefined && `${name} is not installed`;

  test(`every constant and layout is that of the ${architecture} headers`, { skip }, () => {
    const { status, stderr } = compile(compiler, architecture);
    assert.equal(status, 0, stderr);
  });

  test(`the ${architecture} headers refuse the layouts of ${other}`, { skip }, () => {
    assert.match(compile(compiler, other).stderr, /static assertion failed: "sizeof\(struct epoll_event\)/);
  });
}
