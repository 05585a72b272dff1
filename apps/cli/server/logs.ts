import type { ServerSettings } from "@ddcmp/ready";
import { standardError } from "@ddcmp/ready/plain";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as FiberRef from "effect/FiberRef";
import * as HashSet from "effect/HashSet";
import * as Logger from "effect/Logger";
import * as LogLevel from "effect/LogLevel";
import { say, toJson } from "../shared/output.ts";

type Entry = Record<string, unknown>;

const LEVELS = { info: LogLevel.Info, warn: LogLevel.Warning, none: LogLevel.None };

const toLogfmt = (entry: Entry): string =>
  Object.entries(entry)
    .map(
      ([name, value]) => `${name}=${/^[\w.:@/[\]-]+$/.test(String(value)) ? value : toJson(value ?? null)}`,
    )
    .join(" ");

const makeLogger = (settings: () => ServerSettings): Logger.Logger<unknown, void> => {
  const format = (entry: Entry): string => (settings().logFormat === "json" ? toJson : toLogfmt)(entry);
  standardError.describeGap = (entriesDropped) =>
    format({
      time: new Date().toISOString(),
      level: "warn",
      message: "stderr could not take the log",
      entriesDropped,
    });
  return Logger.make(({ date, logLevel, message, annotations, cause }) => {
    if (LogLevel.lessThan(logLevel, LEVELS[settings().logLevel ?? "info"])) return;
    const fields = [...annotations].sort(([a], [b]) => a.localeCompare(b));
    const entry = {
      time: date.toISOString(),
      level: logLevel.label.toLowerCase(),
      message: [message].flat().join(" "),
      ...Object.fromEntries(fields),
      ...(Cause.isEmpty(cause) ? {} : { cause: Cause.pretty(cause) }),
    };
    say(format(entry));
  });
};

/** Sends an effect's logs to stderr, one line each, as the settings in force ask. */
export const withLogs = (settings: () => ServerSettings) =>
  Effect.locally(FiberRef.currentLoggers, HashSet.make(makeLogger(settings)));
