import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Line, Lines, Link, layerLines } from "ddcmp";
import * as Effect from "effect/Effect";
import { makePtyPair, NEEDS_FFI } from "../../packages/transport-serial/testing/pty.ts";
import { take } from "../link/support.ts";
import { findProgram, freePort, startProcess, withTempFolder } from "../support/process.ts";

const ser2net = findProgram("ser2net");
const skip = NEEDS_FFI.skip || (!ser2net && "ser2net is not installed");

for (const [scheme, options, accepter, rate] of [
  ["telnet", "", "telnet", "9600"],
  ["rfc2217", "?rate=230400&carrier=ignore", "telnet(rfc2217)", "230400"],
]) {
  test(`every byte value crosses ser2net by ${scheme}`, { skip }, () =>
    withTempFolder((folder) =>
      Effect.gen(function* () {
        const [served, other] = yield* makePtyPair;
        const [port, file] = [yield* Effect.promise(freePort), join(folder, "ser2net.yaml")];
        writeFileSync(
          file,
          `connection: &one\n  accepter: ${accepter},tcp,127.0.0.1,${port}\n  connector: serialdev(nouucplock),${served},9600n81,local\n`,
        );
        const server = startProcess([ser2net, "-n", "-c", file, "-P", join(folder, "pid")]);
        yield* Effect.addFinalizer(() => Effect.promise(() => server.stop("SIGKILL")));
        const lines = yield* Lines;
        const links = yield* Effect.forEach(
          [`${scheme}://127.0.0.1:${port}${options}`, `serial:${other}?rate=230400`],
          (address) =>
            Effect.provideServiceEffect(Link.make({ replyTimer: "1 second" }), Line, lines.open(address)),
        );
        yield* Effect.forEach(links, (link) => link.start, { concurrency: 2 });
        const messages = Array.from({ length: 20 }, (_, n) =>
          Uint8Array.from({ length: 260 }, (_, at) => (at < 256 ? at + n : 255)),
        );
        yield* Effect.forEach(links, (link) => link.sendAll(messages), { concurrency: 2 });
        for (const link of links) {
          assert.deepEqual(
            (yield* take(link, 20)).map((message) => Uint8Array.from(message)),
            messages,
          );
          assert.equal((yield* link.status).counters.retransmissions, 0);
        }
        const { stdout } = yield* Effect.promise(() => startProcess(["stty", "-F", served, "speed"]).done);
        if (process.getuid() === 0) assert.equal(stdout.trim(), rate);
      }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.timeout("30 seconds"), Effect.runPromise),
    ),
  );
}
