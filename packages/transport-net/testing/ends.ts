import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, Socket } from "node:net";
import { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { linkOn, take } from "../../../test/link/support.ts";
import { freePort } from "../../../test/support/process.ts";

/** A halted link on a line, with `port` where it listens. */
export const openEnd = (address, options) =>
  Effect.gen(function* () {
    const line = yield* (yield* Lines).open(address);
    return { ...(yield* linkOn(line, options)), line, port: line.listening?.port };
  });

/** As `openEnd`, listening on a free port. A shared line does not say where it listens. */
export const openListener = (query = "", options = {}) =>
  Effect.gen(function* () {
    const port = query === "" ? 0 : yield* Effect.promise(() => freePort());
    const end = yield* openEnd(`tcp-listen://${port}${query}`, options);
    return { ...end, port: end.port ?? port };
  });

export const startAll = (...links) => Effect.forEach(links, (link) => link.start, { concurrency: 2 });

export const carry = (from, to, messages) =>
  Effect.map(Effect.all([from.sendAll(messages), take(to, messages.length)], { concurrency: 2 }), ([, got]) =>
    assert.deepEqual(
      got.map((message) => Uint8Array.from(message)),
      messages,
    ),
  );

/** Serves loopback until the scope closes, and gives the port. */
export const serve = (answer) =>
  Effect.gen(function* () {
    const sockets = [];
    const server = createServer((socket) => {
      sockets.push(socket.setNoDelay(true).on("error", () => {}));
      answer(socket);
    });
    yield* Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening"));
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        server.close();
        for (const socket of sockets) socket.destroy();
      }),
    );
    return server.address().port;
  });

/** A relay whose connections can die without a word, or stand still and then go on, as a frozen process's do. */
export const startPath = (target) =>
  Effect.gen(function* () {
    const path = { calls: [], backlog: undefined, isOut: false };
    const inTurn = (act) => (path.backlog === undefined ? act() : path.backlog.push(act));
    path.port = yield* serve((caller) => {
      const call = { isDead: path.isOut, isOpen: true };
      const pass = (act) => call.isDead || inTurn(act);
      const onward = new Socket().setNoDelay(true);
      path.calls.push(call);
      pass(() => {
        onward.connect(target, "127.0.0.1");
        onward.on("error", () => {}).on("data", (bytes) => pass(() => caller.write(bytes)));
        onward.on("close", () => pass(() => caller.destroy()));
      });
      caller.on("data", (bytes) => pass(() => onward.write(bytes)));
      caller.on("close", () => {
        call.isOpen = false;
        pass(() => onward.end());
      });
    });
    return Object.assign(path, {
      kill: () => {
        for (const call of path.calls) call.isDead = true;
      },
      freeze: () => {
        path.backlog = [];
      },
      thaw: () => {
        const { backlog } = path;
        path.backlog = undefined;
        for (const act of backlog) act();
      },
    });
  });
