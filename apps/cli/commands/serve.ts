import { count } from "@ddcmp/codec/plain";
import { formatConfigDiagnostic } from "@ddcmp/config";
import { Lines } from "@ddcmp/link";
import {
  checkServer,
  makeServer,
  readServerFile,
  type Server,
  type ServerSettings,
  showEndpoint,
} from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import { withLogs } from "../server/logs.ts";
import { monitorHooks } from "../server/monitor-hooks.ts";
import { takeHangUps } from "../server/reloading.ts";
import { readLinkFlags, settingFlags } from "../server/serve-flags.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { optionalArgument, switchFlag } from "../shared/flags.ts";
import { print, say } from "../shared/output.ts";
import { untilSignalled } from "../shared/signals.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const flags = {
  file: optionalArgument(
    "FILE",
    "A file of settings and links, read again at SIGHUP. A flag replaces the file's value",
  ),
  check: switchFlag("check", "Test the settings and the files that they name, open nothing, and exit"),
  ...settingFlags,
  ...watchFlags,
};

const tracePacket = (client: string, direction: string, packet: string): void =>
  say(`${client} ${direction}  ${packet}`);

export default effectCommand(flags, ({ file, check, ...given }) =>
  Effect.gen(function* () {
    const reloadAtHangUp = yield* takeHangUps;
    const overrides: ServerSettings = {
      ...given,
      acceptSync: given.acceptSync || undefined,
      httpPayloads: given.httpPayloads || undefined,
      links: yield* readLinkFlags(given.links),
    };
    const read =
      file === undefined
        ? Effect.succeed({ config: overrides, warnings: [] })
        : readServerFile(file, overrides);
    const { config: first, warnings } = yield* read;
    const doubts = warnings.map(formatConfigDiagnostic);
    if (check) {
      for (const warning of [...doubts, ...(yield* checkServer(first))]) say(`warning: ${warning}`);
      return yield* print(`${file ?? "The flags"} can be used: ${count(first.links?.length ?? 0, "link")}`);
    }

    let server: Server | undefined;
    const settings = (): ServerSettings => server?.settings() ?? first;
    yield* Effect.gen(function* () {
      for (const doubt of doubts) yield* Effect.logWarning(doubt);
      server = yield* Effect.provideServiceEffect(
        makeServer(first, { ...monitorHooks(settings), tracePackets: given.trace ? tracePacket : undefined }),
        Lines,
        watchedLines(given),
      );
      yield* Effect.forkScoped(
        reloadAtHangUp(
          server,
          Effect.map(read, ({ config }) => config),
        ),
      );
      // A server goes on though nobody reads its output.
      yield* Effect.fork(Effect.ignore(print(`Listening on ${showEndpoint(server.address())}`)));
      yield* untilSignalled;
      yield* Effect.logInfo("stopping");
    }).pipe(Effect.scoped, Effect.zipRight(Effect.logInfo("stopped")), withLogs(settings));
  }).pipe(Effect.scoped),
);
