import { readConfigFile } from "@ddcmp/config";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import { showEndpoint } from "@ddcmp/ready";
import { FreewayServer } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import { FrameRecorder } from "../../monitor/frame-recorder.ts";
import { loadCodesFlag, withConfigWarnings } from "../config/codes-flag.ts";
import { withLogs } from "../server/logs.ts";
import { parseServeFile } from "../server/serve-file.ts";
import { readLinkFlags, settingFlags } from "../server/serve-flags.ts";
import { linkName, overlay, type ServeSettings } from "../server/settings.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { optionalArgument } from "../shared/flags.ts";
import { print } from "../shared/output.ts";
import { untilSignalled } from "../shared/signals.ts";
import { type WatchFlags, watchedLines, watchFlags } from "../shared/watch.ts";

type Failure = { readonly message: string };

const logLinks = ({ links }: ServeSettings): Effect.Effect<void> =>
  links.length === 0
    ? Effect.logInfo("no links were given, so links 0 and 1, 2 and 3... are joined by simulated cables")
    : Effect.forEach(
        links,
        ({ board, link, line }) => Effect.annotateLogs(Effect.logInfo("line opened"), { board, link, line }),
        { discard: true },
      );

const serve = (settings: ServeSettings, watch: WatchFlags): Effect.Effect<void, Failure, Lines> =>
  Effect.gen(function* () {
    const { links, tlsCert: cert, tlsKey: key, tlsCa: ca } = settings;
    const codes = yield* loadCodesFlag(settings.codes);
    const lines = Object.fromEntries(links.map((link) => [linkName(link), link.line]));
    const recorder = settings.http && new FrameRecorder(settings.httpPayloads ?? false);
    const wrapLine = recorder?.wrapLine;
    const board = yield* Effect.provideServiceEffect(
      EmbeddedBoard.make({ ...settings, codes, lines, wrapLine, simulatedPairs: links.length === 0 }),
      Lines,
      watchedLines(watch),
    );
    const tls = (cert ?? key ?? ca) === undefined ? undefined : { cert, key, ca };
    const server = yield* FreewayServer.make({ ...settings, ...settings.listen, tls }).pipe(
      Effect.provideService(Board, board),
      Effect.provideService(EmbeddedBoard, board),
    );
    yield* logLinks(settings);
    const address = showEndpoint(server);
    const security = tls === undefined ? "off" : ca === undefined ? "on" : "client-certificates";
    yield* Effect.annotateLogs(Effect.logInfo("listening"), { address, tls: security });
    if (settings.http && recorder) {
      // The HTTP server is slow to load, and no other command needs it.
      const { serveMonitor } = yield* Effect.promise(() => import("../../monitor/http.ts"));
      const options = { ...settings.http, allow: settings.allow, names: settings.httpHost };
      const url = `http://${showEndpoint(yield* serveMonitor({ board, server, recorder }, options))}/`;
      yield* Effect.annotateLogs(Effect.logInfo("monitor listening"), { url });
      yield* print(`Monitor on ${url}`);
    }
    yield* print(`Listening on ${address}`);
    yield* untilSignalled;
    yield* Effect.logInfo("stopping");
  }).pipe(Effect.scoped, Effect.zipRight(Effect.logInfo("stopped")), withLogs(settings));

const fileArgument = optionalArgument(
  "FILE",
  "A file of settings and links. A flag replaces the file's value",
);

export default effectCommand(
  { file: fileArgument, ...settingFlags, ...watchFlags },
  ({ file, trace, capture, ...given }) =>
    Effect.gen(function* () {
      const watch = { trace, capture };
      const flags = {
        ...given,
        httpPayloads: given.httpPayloads || undefined,
        links: yield* readLinkFlags(given.links),
      };
      if (file === undefined) return yield* serve(flags, watch);
      const reading = Effect.flatMap(readConfigFile(file), (bytes) => parseServeFile(bytes, file));
      return yield* serve(overlay((yield* withConfigWarnings(reading)).config, flags), watch);
    }),
);
