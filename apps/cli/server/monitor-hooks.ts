import { type ServerHooks, type ServerSettings, showEndpoint } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import { FrameRecorder } from "../../monitor/frame-recorder.ts";
import { print } from "../shared/output.ts";

/** Joins the monitor to a server. `settings` gives those that are in force. */
export const monitorHooks = (settings: () => ServerSettings): ServerHooks => {
  const recorder = new FrameRecorder(() => settings().httpPayloads ?? false);
  return {
    wrapLine: (line, place) => (settings().http === undefined ? line : recorder.wrapLine(line, place)),
    addOns: [
      {
        uses: ({ http, allow, httpHost }) => http && { http, allow, httpHost },
        start: ({ board, freeway }, { http, allow = [], httpHost = [] }) =>
          Effect.gen(function* () {
            if (http === undefined) return;
            // The HTTP server is slow to load, and no other command needs it.
            const { serveMonitor } = yield* Effect.promise(() => import("../../monitor/http.ts"));
            const place = yield* serveMonitor(
              { board, server: freeway, recorder },
              { ...http, allow, names: httpHost },
            );
            const url = `http://${showEndpoint(place)}/`;
            yield* Effect.annotateLogs(Effect.logInfo("monitor listening"), { url });
            yield* Effect.fork(Effect.ignore(print(`Monitor on ${url}`)));
          }),
      },
    ],
  };
};
