import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  createDli,
  dliConstants,
  dliOptArgs,
  dliPointer,
  EmbeddedBoard,
  FreewayServer,
  layerLines,
} from "ddcmp";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";
import * as Scope from "effect/Scope";
import { withTempFolder } from "../support/process.ts";

// A package's tests may not import the layer above it, but they need its choice of boards.
export { createDli, openSession } from "ddcmp";

export const K = dliConstants;

/** A server in this process, on a free loopback port. */
export const startServer = async ({ board, ...options } = {}) => {
  const scope = Effect.runSync(Scope.make());
  const layer = FreewayServer.layer({ port: 0, ...options }).pipe(
    Layer.provideMerge(EmbeddedBoard.layer(board)),
    Layer.provide([layerLines, Logger.remove(Logger.defaultLogger)]),
  );
  const services = await Effect.runPromise(Layer.buildWithScope(layer, scope));
  const [server, boards] = Effect.runSync(
    Effect.provide(Effect.all([FreewayServer, EmbeddedBoard]), services),
  );
  return {
    ...server,
    boards,
    address: `127.0.0.1:${server.port}`,
    stop: () => Effect.runPromise(Scope.close(scope, Exit.void)),
  };
};

/** Runs `use` with a DLI file for links 0 and 1, on the embedded board or on a server. */
export const withConfig = (place, { main = "", session = "", tsi = "", server: options } = {}, use) =>
  withTempFolder(async (folder) => {
    const server = place === "server" ? await startServer(options) : undefined;
    const [tsiName, transport] = server ? ['tsiCfgName = "tsi";', 'transport = "client1";'] : ["", ""];
    const sessions = [0, 1].map((link) => `ICP0link${link} { portNo = ${link}; ${transport} ${session} }`);
    writeFileSync(join(folder, "dli"), `main { ${tsiName} ${main} }\n${sessions.join("\n")}`);
    writeFileSync(
      join(folder, "tsi"),
      `main {} client1 { server = "127.0.0.1"; wellKnownPort = ${server?.port}; ${tsi} }`,
    );
    try {
      return await use(join(folder, "dli"), server);
    } finally {
      await server?.stop();
    }
  });

export const testInBothPlaces = (name, settings, body) => {
  for (const place of ["embedded", "server"]) {
    test(`${name} (${place})`, () =>
      withConfig(place, settings, async (file, server) => {
        const notices = [];
        const dli = createDli({ onNotice: (notice) => notices.push(notice) });
        try {
          await body({ dli, file, server, notices });
        } finally {
          await dli.dlTerm();
        }
      }));
  }
};

/** A blocking session, with a call for each direction. */
export const openLink = async (dli, link) => {
  const C = dli.codes;
  const id = await dli.dlOpen(`ICP0link${link}`);
  assert.notEqual(id, K.ERROR, dli.dlerrmsg);
  let usProtSessionID = 0;
  const write = async (usICPCommand, usProtCommand, data = null, priority = K.DLI_WRITE_NORMAL) => {
    const args = dliOptArgs({ usICPCommand, usProtCommand, usProtLinkID: link, usProtSessionID });
    assert.equal(
      await dli.dlWrite(id, data, data?.length ?? 0, priority, args),
      data?.length ?? 0,
      dli.dlerrmsg,
    );
  };
  const read = async (size = 1024) => {
    const [buffer, args] = [new Uint8Array(size), dliOptArgs()];
    const length = await dli.dlRead(id, dliPointer(buffer), size, args);
    assert.notEqual(length, K.ERROR, dli.dlerrmsg);
    return { ...args, data: buffer.subarray(0, length) };
  };
  const ask = async (...request) => {
    await write(...request);
    return read();
  };
  const attached = await ask(C.DLI_ICP_CMD_ATTACH, C.DLI_ICP_CMD_ATTACH);
  usProtSessionID = attached.usProtSessionID;
  const send = (...bytes) =>
    write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_SEND_NORM_DATA, Uint8Array.of(...Array(16).fill(0), ...bytes));
  return { id, attached, write, read, ask, send };
};

export const startBoth = async (dli) => {
  const links = [await openLink(dli, 0), await openLink(dli, 1)];
  for (const link of links) await link.ask(dli.codes.DLI_ICP_CMD_BIND, dli.codes.DLI_PROT_SEND_BIND);
  for (const link of links) assert.equal((await link.read()).iProtModifier, 9);
  return links;
};

export const statusOf = (dli, id) => {
  const status = {};
  assert.equal(dli.dlPoll(id, K.DLI_POLL_GET_SESS_STATUS, null, null, status), K.OK);
  return status;
};

export const assertFails = async (dli, result, name, message) => {
  assert.ok([K.ERROR, null].includes(await result));
  assert.match(dli.dlpErrString(dli.dlerrno), new RegExp(`^${name}:`));
  if (message) assert.match(dli.dlerrmsg, message);
};
