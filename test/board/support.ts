import assert from "node:assert/strict";
import { test } from "node:test";
import {
  Board,
  configTypeLayout,
  Deframer,
  defaultCodes,
  EmbeddedBoard,
  encodeFrame,
  FreewayServer,
  icpPacket,
  Lines,
  makeMemoryPipes,
  RemoteBoard,
  SimCable,
  toConfigType,
  withSpareBytes,
} from "ddcmp";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Logger from "effect/Logger";
import { simulate } from "../link/support.ts";

export const C = defaultCodes;
export const quiet = Effect.provide(Logger.remove(Logger.defaultLogger));
const settle = Effect.sleep("20 millis");

/** A packet in short: `RECV 9`, `RECV 7 x2`, `SEND_BIND`, `SEND_NORM_DATA -127`. */
const brief = ({ usProtCommand, iProtModifier, iICPStatus, usProtSequence }) => {
  const name =
    Object.keys(C)
      .find((key) => C[key] === usProtCommand)
      ?.replace(/^DLI_(PROT|ICP_CMD)_/, "") ?? usProtCommand;
  const words =
    name === "RECV_DATA" ? ["RECV", iProtModifier, usProtSequence ? `x${usProtSequence >> 8}` : ""] : [name];
  return [...words, iICPStatus || ""].filter((word) => word !== "").join(" ");
};

/** A client of the Board port. Each request gives what has come back a moment later. */
export const attach = (board, link = 0, options = {}) =>
  Effect.gen(function* () {
    const client = { packets: [], all: [], session: 0 };
    const receive = (packets) => {
      client.packets.push(...packets);
      client.all.push(...packets);
    };
    const closed = (error) => Object.assign(client, { error });
    client.channel = yield* board.open(
      { board: 0, byteOrder: "little", ...options },
      { receive, drain() {}, closed },
    );
    client.heard = Effect.map(settle, () => client.packets.splice(0).map(brief));
    client.post = (usICPCommand, usProtCommand, fields) =>
      client.channel.write(
        icpPacket({
          usICPCommand,
          usProtCommand,
          usProtLinkID: link,
          usProtSessionID: client.session,
          ...fields,
        }),
      );
    client.request = (...request) =>
      Effect.zipRight(
        Effect.sync(() => client.post(...request)),
        client.heard,
      );
    client.command = (code, fields) => client.request(C.DLI_ICP_CMD_WRITE, code, fields);
    client.configure = (changes, words) => {
      const config = { ...Either.getOrThrow(toConfigType(changes)), ...words };
      return client.command(C.DLI_PROT_CFG_LINK, {
        data: withSpareBytes(configTypeLayout.encode(config, "little")),
      });
    };
    client.send = (size = 1) =>
      client.command(C.DLI_PROT_SEND_NORM_DATA, { data: new Uint8Array(16 + size) });
    client.report = (code, layout) =>
      Effect.map(client.command(code), () => layout.read(client.all.at(-1).data, 0, "little"));
    client.start = client.request(C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND);
    client.stop = (iProtModifier = 0) =>
      client.request(C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND, { iProtModifier });
    client.detach = client.request(C.DLI_ICP_CMD_DETACH, C.DLI_ICP_CMD_DETACH);
    [client.attached] = yield* client.request(C.DLI_ICP_CMD_ATTACH, C.DLI_ICP_CMD_ATTACH);
    client.session = client.all[0].usProtSessionID;
    return client;
  });

/** The far end of a line, worked frame by frame. */
const rawPeer = (line) =>
  Effect.gen(function* () {
    const [deframer, waiting, frames] = [new Deframer(), [], []];
    const receive = (bytes) => frames.push(...deframer.push(bytes));
    yield* line.attach({ receive, pull: () => waiting.shift(), sent() {}, carrier() {}, fault() {} });
    const send = (...items) =>
      Effect.zipRight(
        Effect.sync(() => {
          waiting.push(...items.map((item) => (item instanceof Uint8Array ? item : encodeFrame(item))));
          line.wake();
        }),
        settle,
      );
    return {
      send,
      heard: () => frames.splice(0).map(({ _tag, reason }) => (reason ? `${_tag} ${reason}` : _tag)),
    };
  });

/** The same boards, behind a server that is reached by pipes in memory. */
export const behindServer = (board, { silenceTimeout, ...settings } = {}) =>
  Effect.gen(function* () {
    const server = yield* Effect.provideService(FreewayServer.overPipes(settings), Board, board);
    const connect = Effect.map(makeMemoryPipes(), (pipes) => {
      server.accept(pipes.server);
      return pipes.client;
    });
    return { server, connect, remote: yield* RemoteBoard.overPipes(connect, { silenceTimeout }) };
  }).pipe(quiet);

/** Runs a generator in virtual time on an embedded board and through a server. Link 0 has a raw peer. */
export const testBoard = (name, body, settings = {}, connection = {}) => {
  for (const place of ["embedded", "server"]) {
    test(`${name} (${place})`, () =>
      simulate(function* () {
        const cable = yield* SimCable.make({ delay: "1 millis" });
        const embedded = yield* EmbeddedBoard.make({
          lines: { 0: "cable" },
          simulatedPairs: false,
          ...settings,
        }).pipe(Effect.provideService(Lines, { open: () => Effect.succeed(cable.a) }));
        const board = place === "server" ? (yield* behindServer(embedded, connection)).remote : embedded;
        const peer = yield* rawPeer(cable.b);
        const run = (options) =>
          Effect.gen(function* () {
            const client = yield* attach(board, 0, options);
            assert.deepEqual(yield* client.start, ["SEND_BIND"]);
            yield* peer.send({ _tag: "STACK" });
            assert.deepEqual([yield* client.heard, peer.heard()], [["RECV 9"], ["STRT", "ACK"]]);
            return client;
          });
        yield* body({ board, embedded, cable, peer, run });
      }));
  }
};

export const data = (num, size = 1) => ({ _tag: "DATA", num, resp: 0, data: new Uint8Array(size).fill(num) });
