import { Session } from "@ddcmp/dli";
import { Board, type LinkPlace } from "@ddcmp/icp";
import { type AddressOption, healthNews, Line, type Lines, Link } from "@ddcmp/link";
import { showEndpoint } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { linkList } from "../loopback/link-list.ts";
import { clientFlags, connectToServer } from "../server/client-flags.ts";
import { CliError } from "../shared/cli-error.ts";
import { type Given, lineArgument, optionalArgument, valueFlag } from "../shared/flags.ts";
import { say } from "../shared/output.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const oneLink: AddressOption<LinkPlace> = {
  expected: "LINK or BOARD.LINK, such as 3 or 1.2",
  parse: (text) => (text.includes(",") ? undefined : linkList.parse(text)?.[0]),
};

/** How the MOP commands name the way to their target: a line, or a server's link. */
export const targetFlags = {
  line: optionalArgument("LINE", lineArgument.description),
  ...clientFlags,
  server: { ...clientFlags.server, description: "Use a link of this Freeway server, in place of a LINE" },
  link: valueFlag("link", "N", oneLink, "Which link of the server, as LINK or BOARD.LINK (default 0)"),
  ...watchFlags,
};

type TargetFlags = Given<typeof targetFlags>;

const findMisuse = ({ line, server, link, trace, capture }: TargetFlags): string | undefined => {
  if (server === undefined && line === undefined)
    return "An argument is missing. Give a LINE, or --server HOST:PORT in its place";
  if (server === undefined) return link === undefined ? undefined : "--link needs --server HOST:PORT";
  if (line !== undefined) return "Give a LINE or --server, but not both. --link chooses a server's link";
  return trace || capture !== undefined
    ? "The frames of a server's link are not seen here. Give --trace or --capture to ddcmp serve"
    : undefined;
};

/** Opens the stopped link that the flags name, and tells on stderr of its carrier. */
export const openTarget = (
  flags: TargetFlags,
): Effect.Effect<{ readonly link: Link | Session; readonly name: string }, Error, Lines | Scope.Scope> =>
  Effect.gen(function* () {
    const misuse = findMisuse(flags);
    if (misuse !== undefined) return yield* new CliError({ message: misuse, exitCode: 2 });
    const { line = "", server, link: place = { board: 0, link: 0 } } = flags;
    const name = server ? `link ${place.board}.${place.link} of ${showEndpoint(server)}` : line;
    const board = yield* connectToServer(flags);
    const link = board
      ? yield* Effect.provideService(
          Session.make({ ...place, autoRestart: true, label: "MOP" }),
          Board,
          board,
        )
      : yield* Effect.provideService(Link.make(), Line, yield* (yield* watchedLines(flags)).open(line));
    const news = Stream.filter(healthNews(link.healthChanges), ({ kind }) => kind !== "stopped");
    yield* Effect.forkScoped(
      Stream.runForEach(news, ({ message }) => Effect.sync(() => say(`${name}: ${message}`))),
    );
    return { link, name };
  });
