import { execFileSync } from "node:child_process";
import { Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { findProgram } from "../../../test/support/process.ts";
import { C } from "../system/abi.ts";
import { Channel } from "../system/channel.ts";
import { acquireLibc } from "../system/native-libc.ts";
import { FramerModel } from "./framer-model.ts";

const ip = (words) => execFileSync(findProgram("ip"), words.split(" "), { encoding: "utf8" });

/** A model of a framer behind the interface `framerN`, on a veth pair. Use it only in a namespace of your own. */
export const makeVethFramer = (number) =>
  Effect.gen(function* () {
    const libc = yield* acquireLibc("a veth pair");
    const framer = new FramerModel(yield* Timers.make, [0xaa, 0, 3, 0, 0, 2 * number]);
    let release = async () => {};
    const plugIn = Effect.sync(() => {
      ip(`link add framer${number} address aa:00:03:00:00:0${2 * number} type veth peer name model${number}`);
      for (const name of ["model", "framer"]) ip(`link set ${name}${number} up`);
      const address = new Uint8Array(20);
      address.set([C.AF_PACKET, 0, 0x60, 0x06, Number.parseInt(ip(`link show model${number}`), 10)]);
      const fd = libc.socket(C.AF_PACKET, C.SOCK_RAW | C.SOCK_NONBLOCK | C.SOCK_CLOEXEC, 0);
      if (libc.bind(fd, address) < 0) throw new Error("Cannot bind the model's socket");
      const channel = new Channel(libc, fd, {
        receive: (packet) => framer.fromHost(packet),
        writable() {},
        lost() {},
      });
      channel.start();
      framer.toHost = (packet) => channel.write(packet);
      release = async () => {
        await channel.stop();
        libc.close(fd);
      };
    });
    const unplug = Effect.promise(async () => {
      await release();
      ip(`link delete framer${number}`);
      Object.assign(framer, { isOn: false, ring: [] });
    });
    yield* Effect.acquireRelease(plugIn, () => unplug);
    return Object.assign(framer, { plugIn, unplug });
  });
