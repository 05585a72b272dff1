import type { Server, ServerSettings } from "@ddcmp/ready";
import { onHangUp } from "@ddcmp/ready/plain";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";

type Read = Effect.Effect<ServerSettings, { readonly message: string }>;

const reload = (server: Server, read: Read): Effect.Effect<void> =>
  Effect.matchEffect(Effect.flatMap(read, server.reload), {
    onFailure: ({ message }) =>
      Effect.forEach(
        message.split("\n"),
        (cause) => Effect.annotateLogs(Effect.logError("reload refused; the old settings stay"), { cause }),
        { discard: true },
      ),
    onSuccess: ({ needRestart, ...changes }) =>
      Effect.gen(function* () {
        if (needRestart.length > 0)
          yield* Effect.annotateLogs(Effect.logWarning("only a restart changes these"), {
            settings: needRestart.join(" "),
          });
        const lists = Object.entries(changes).filter(([, links]) => links.length > 0);
        yield* Effect.annotateLogs(
          Effect.logInfo("reloaded"),
          Object.fromEntries(lists.map(([change, links]) => [change, links.join(" ")])),
        );
      }),
  });

/** Takes SIGHUP from now on. Gives the way to reload a server at each, and at once if one came while it was starting. */
export const takeHangUps: Effect.Effect<
  (server: Server, read: Read) => Effect.Effect<never>,
  never,
  Scope.Scope
> = Effect.gen(function* () {
  const asked = yield* Effect.makeLatch();
  yield* Effect.acquireRelease(
    Effect.sync(() => onHangUp(() => asked.unsafeOpen())),
    (release) => Effect.sync(release),
  );
  return (server, read) => Effect.forever(asked.whenOpen(Effect.zipRight(asked.close, reload(server, read))));
});
