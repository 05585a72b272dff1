import { layerLines, makeServer, showEndpoint, testLoopback } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";

export const ANY_PORT = { host: "127.0.0.1", port: 0 };

/** Runs a server in this process. Gives its log, one entry a line, as the message and then `name=value` in order of name. */
export const withServer = async (settings, use, hooks) => {
  const entries = [];
  const logger = Logger.make(({ logLevel, message, annotations }) => {
    const fields = [...annotations].map(([name, value]) => `${name}=${value}`).sort();
    entries.push([logLevel.label, message, ...fields].join(" "));
  });
  const log = () => entries.join("\n");
  const failure = await Effect.gen(function* () {
    const server = yield* makeServer({ listen: ANY_PORT, ...settings }, hooks);
    const reload = (next) => Effect.runPromise(Effect.merge(server.reload({ listen: ANY_PORT, ...next })));
    const snapshot = (number) =>
      Effect.runSync(server.board.snapshot)
        .flatMap(({ links }) => links)
        .find(({ board, link }) => `${board}.${link}` === number);
    const given = {
      server,
      address: showEndpoint(server.address()),
      port: server.address().port,
      log,
      reload,
      snapshot,
    };
    return yield* Effect.promise(() =>
      use(given).then(
        () => undefined,
        (error) => error,
      ),
    );
  }).pipe(
    Effect.scoped,
    Effect.provide([layerLines, Logger.replace(Logger.defaultLogger, logger)]),
    Effect.runPromise,
  );
  if (failure !== undefined) throw failure;
  return log();
};

/** Why a short loopback test through a server failed, if it did. */
export const loopbackFailure = (server, options) =>
  Effect.runPromise(
    Effect.match(testLoopback({ server, messages: 5, size: 50, ...options }), {
      onSuccess: ({ failure }) => failure,
      onFailure: ({ message }) => message,
    }),
  );
