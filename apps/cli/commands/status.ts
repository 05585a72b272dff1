import process from "node:process";
import { DEFAULT_MONITOR_PORT } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import type { HistoryReport, ServerReport } from "../../monitor/status.ts";
import { askHistory, askStatus, readingsOf, type Subject } from "../monitor/ask-monitor.ts";
import { historyText } from "../monitor/history-text.ts";
import { statusTable } from "../monitor/status-table.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { optionalArgument, switchFlag } from "../shared/flags.ts";
import { print, printJson, writeOutput } from "../shared/output.ts";
import { untilSignalled } from "../shared/signals.ts";

const CLEAR_SCREEN = "\u001b[H\u001b[J";

type Report = ServerReport | HistoryReport;

const flags = {
  url: optionalArgument(
    "URL",
    `What serve's --http names (default http://127.0.0.1:${DEFAULT_MONITOR_PORT})`,
  ),
  link: optionalArgument("LINK", "Show this link's history: its name or BOARD.LINK. URL may be left out"),
  watch: switchFlag("watch", "Show it again every second, with rates in place of totals"),
  json: switchFlag("json", "Print the server's JSON"),
};

const ask = ({ monitor, link }: Subject): Effect.Effect<Report, CliError> =>
  link === undefined ? askStatus(monitor) : askHistory(monitor, link);

/** The first reading of the arguments that gets an answer, with that answer. */
const askFirst = ([likely, other]: [Subject, Subject?]): Effect.Effect<[Subject, Report], CliError> => {
  const attempt = (subject: Subject) =>
    Effect.map(ask(subject), (report): [Subject, Report] => [subject, report]);
  if (other === undefined) return attempt(likely);
  return Effect.catchAll(attempt(likely), (asHost) =>
    Effect.mapError(
      attempt(other),
      (asLink) =>
        new CliError({ ...asHost, message: `As a link: ${asLink.message}\nAs a host: ${asHost.message}` }),
    ),
  );
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    let [subject, last] = yield* askFirst(readingsOf(given.url, given.link));
    const show = (report: Report, before?: Report) =>
      given.json
        ? printJson(report)
        : print("links" in report ? statusTable(report, before as ServerReport) : historyText(report));
    if (!given.watch) return yield* show(last);
    const clear = given.json ? Effect.void : writeOutput(process.stdout.isTTY ? CLEAR_SCREEN : "\n");
    // A server that restarts is waited for.
    const refresh = Effect.matchEffect(Effect.zipLeft(Effect.delay(ask(subject), "1 second"), clear), {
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
