import { DEFAULT_MONITOR_PORT } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import { findLink, type HistoryReport, type ServerReport } from "../../monitor/status.ts";
import { CliError } from "../shared/cli-error.ts";

const TIMEOUT_MS = 5000;
const LOCAL = "127.0.0.1";
const MOST_NAMES_LISTED = 20;

/** A monitor, and perhaps one of its links. */
export interface Subject {
  readonly monitor: string;
  readonly link?: string | undefined;
}

/** What the arguments may mean, in the order to try. A plain word is a host if one answers, and a link if not. */
export const readingsOf = (first: string | undefined, second: string | undefined): [Subject, Subject?] => {
  if (first === undefined || second !== undefined) return [{ monitor: first ?? LOCAL, link: second }];
  const asLink = { monitor: LOCAL, link: first };
  // 127.1 is a way to write 127.0.0.1.
  if (/^(?!127\.)(\d{1,3}\.)?(\d|1[0-5])$/.test(first)) return [asLink];
  return /^(\d+|localhost|[\d.]+)$|[:/]/i.test(first) ? [{ monitor: first }] : [{ monitor: first }, asLink];
};

const urlOf = (given: string, file: string): URL => {
  const hasScheme = /^https?:\/\//i.test(given);
  const url = new URL(hasScheme ? given : `http://${/^\d+$/.test(given) ? `${LOCAL}:${given}` : given}`);
  if (!hasScheme && !/\d$/.test(url.port) && !given.endsWith(":80")) url.port = String(DEFAULT_MONITOR_PORT);
  return new URL(`${url.pathname.replace(/\/(status\.json)?$/, "")}/${file}`, url);
};

const ask = <Answer>(
  monitor: string,
  file: string,
  isRight: (answer: Partial<Answer> | undefined) => unknown,
): Effect.Effect<Answer, CliError> =>
  Effect.flatMap(
    Effect.try({
      try: () => urlOf(monitor, file),
      catch: () =>
        new CliError({ message: `${JSON.stringify(monitor)} is not a URL or HOST:PORT`, exitCode: 2 }),
    }),
    (url) =>
      Effect.tryPromise({
        try: async () => {
          const options = { signal: AbortSignal.timeout(TIMEOUT_MS), redirect: "error" } as const;
          const response = await fetch(url, options).catch(() => {
            throw new Error("no HTTP answer. Is `ddcmp serve` running with --http?");
          });
          if (!response.ok)
            throw new Error(`${response.status} ${(await response.text()).slice(0, 80).trim()}`);
          const answer = (await response.json().catch(() => undefined)) as Answer | undefined;
          if (!isRight(answer)) throw new Error("the answer is not that of a ddcmp monitor");
          return answer as Answer;
        },
        catch: (error) => new CliError({ message: `Cannot read ${url}: ${(error as Error).message}` }),
      }),
  );

export const askStatus = (monitor: string): Effect.Effect<ServerReport, CliError> =>
  ask<ServerReport>(
    monitor,
    "status.json",
    (report) =>
      Array.isArray(report?.links) && report.links.every((link) => link?.counters && link.recentExceptions),
  );

const explainAbsence = ({ links, time }: ServerReport, link: string): string | undefined => {
  if (time === undefined) return "This server is of a release that keeps no history";
  if (findLink(links, link) !== undefined) return undefined;
  const names = links.slice(0, MOST_NAMES_LISTED).map(({ name, section }) => section ?? name);
  const listed = `${names.join(", ") || "none"}${links.length > names.length ? " and more" : ""}`;
  return `The server has no link ${JSON.stringify(link)}. It has ${listed}`;
};

export const askHistory = (monitor: string, link: string): Effect.Effect<HistoryReport, CliError> =>
  Effect.catchAll(
    ask<HistoryReport>(
      monitor,
      `history.json?${new URLSearchParams({ link })}`,
      (history) => history?.link?.totals && history.traffic?.day && Array.isArray(history.changes),
    ),
    (error) =>
      error.message.includes(": 404 ")
        ? Effect.flatMap(askStatus(monitor), (report) => {
            const message = explainAbsence(report, link);
            return message === undefined ? error : new CliError({ message });
          })
        : error,
  );
