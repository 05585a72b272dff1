import { spawnSync } from "node:child_process";
import * as files from "node:fs";
import { createRequire } from "node:module";
import { LAUNCHERS } from "../../../test/support/process.ts";
import { descriptorCalls } from "../serial/node/streams.ts";

const IOCTL = `
const [request, hex] = process.argv.slice(1);
const { ioctl } = require("bun:ffi").dlopen("libc.so.6", { ioctl: { args: ["i32", "usize", "ptr"], returns: "i32" } }).symbols;
const bytes = Buffer.from(hex, "hex");
console.log(ioctl(3, Number(request), bytes.length > 1 ? bytes : bytes[0]), bytes.toString("hex"));
`;

/** Enough of `Libc` to work the master side of a pty under Node, which has Bun make each `ioctl`. */
export const makeNodeLibc = () => {
  const { Poller } = createRequire(import.meta.url)("@serialport/bindings-cpp/dist/poller.js");
  const calls = (poller) => descriptorCalls({ poller }, files);
  return {
    ...calls(undefined),
    open: files.openSync,
    close: files.closeSync,
    watch: (fd, report) => calls(new Poller(fd)).watch(fd, report),
    ioctl: (fd, request, argument) => {
      const hex = Buffer.from(typeof argument === "number" ? [argument] : argument).toString("hex");
      const options = { stdio: ["ignore", "pipe", "inherit", fd], encoding: "utf8" };
      const [result, filled] = spawnSync(LAUNCHERS.bun[0], ["-e", IOCTL, `${request}`, hex], options)
        .stdout.trim()
        .split(" ");
      if (typeof argument !== "number") argument.set(Buffer.from(filled, "hex"));
      return Number(result);
    },
  };
};
