import process from "node:process";
import { DEFAULT_MONITOR_PORT } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import type { ServerReport } from "../../monitor/status.ts";
import { statusTable } from "../monitor/status-table.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { optionalArgument, switchFlag } from "../shared/flags.ts";
import { print, printJson, writeOutput } from "../shared/output.ts";
import { untilSignalled } from "../shared/signals.ts";

const CLEAR_SCREEN = "\u001b[H\u001b[J";
const TIMEOUT_MS = 5000;

const flags = {
  url: optionalArgument(
    "URL",
    `What serve's --http names (default http://127.0.0.1:${DEFAULT_MONITOR_PORT})`,
  ),
  watch: switchFlag("watch", "Show it again every second, with rates in place of totals"),
  json: switchFlag("json", "Print the server's JSON"),
};

const statusUrl = (given: string): URL => {
  const hasScheme = /^https?:\/\//i.test(given);
  const url = new URL(hasScheme ? given : `http://${/^\d+$/.test(given) ? `127.0.0.1:${given}` : given}`);
  if (!hasScheme && !/\d$/.test(url.port) && !given.endsWith(":80")) url.port = String(DEFAULT_MONITOR_PORT);
  return new URL(`${url.pathname.replace(/\/(status\.json)?$/, "")}/status.json`, url);
};

const fetchReport = (url: URL): Effect.Effect<ServerReport, CliError> =>
  Effect.tryPromise({
    try: async () => {
      const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS), redirect: "error" }).catch(
        () => {
          throw new Error("no HTTP answer. Is `ddcmp serve` running with --http?");
        },
      );
      if (!response.ok) throw new Error(`${response.status} ${(await response.text()).slice(0, 80).trim()}`);
      const report = (await response.json().catch(() => undefined)) as ServerReport | undefined;
      if (
        !Array.isArray(report?.links) ||
        !report.links.every((link) => link?.counters && link.recentExceptions)
      )
        throw new Error("the answer is not that of a ddcmp monitor");
      return report;
    },
    catch: (error) => new CliError({ message: `Cannot read ${url}: ${(error as Error).message}` }),
  });

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const url = yield* Effect.try({
      try: () => statusUrl(given.url ?? "127.0.0.1"),
      catch: () =>
        new CliError({ message: `${JSON.stringify(given.url)} is not a URL or HOST:PORT`, exitCode: 2 }),
    });
    let last = yield* fetchReport(url);
    const show = (report: ServerReport, before?: ServerReport) =>
      given.json ? printJson(report) : print(statusTable(report, before));
    if (!given.watch) return yield* show(last);
    const clear = given.json ? Effect.void : writeOutput(process.stdout.isTTY ? CLEAR_SCREEN : "\n");
    // A server that restarts is waited for.
    const refresh = Effect.matchEffect(Effect.zipLeft(Effect.delay(fetchReport(url), "1 second"), clear), {
      onFailure: (error) =>
        Effect.zipRight(clear, given.json ? printJson({ error: error.message }) : print(error.message)),
      onSuccess: (report) => {
        const before = last;
        last = report;
        return show(report, before);
      },
    });
    yield* Effect.raceFirst(untilSignalled, Effect.all([clear, show(last), Effect.forever(refresh)]));
  }),
);
