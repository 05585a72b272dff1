import type { Session, SessionOptions } from "@ddcmp/dli";
import { type Lines, Timers } from "@ddcmp/link";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Runtime from "effect/Runtime";
import * as Scope from "effect/Scope";
import { FrameLog } from "../frame-log.ts";
import { checkOptions, readTime, showValue } from "./arguments.ts";
import { ArmedFaults } from "./armed-faults.ts";
import { Calls } from "./calls.ts";
import type { Endpoint } from "./endpoint.ts";
import { toScriptError, usageError } from "./errors.ts";
import { Heard } from "./heard.ts";
import { lineEndpoint } from "./line-endpoint.ts";
import { makeScriptLink } from "./make-script-link.ts";
import type { ScriptLinkOptions, ServerLinkAddress } from "./script.ts";
import type { ScriptLink } from "./script-link.ts";
import { serverEndpoint } from "./server-endpoint.ts";

const OPTIONS = [
  "name",
  "start",
  "maintenance",
  "autoRestart",
  "window",
  "replyTimer",
  "nudge",
  "keepalive",
  "timeout",
] as const;
const SERVER_FIELDS = ["server", "board", "link", "configure", "codes", "tls"] as const;

/** How a script's links are made. */
export interface LinkSettings {
  /** For links whose own options leave these out. */
  readonly defaults?: {
    readonly window?: number;
    readonly replyTimer?: Duration.Duration;
    readonly nudge?: Duration.Duration;
    readonly keepalive?: Duration.Duration;
    readonly timeout?: Duration.Duration;
  };
  /** Attaches to a server's link. Without it, a script can open only lines. */
  readonly attach?: (
    address: ServerLinkAddress,
    options: SessionOptions,
  ) => Effect.Effect<Session, Error, Scope.Scope>;
  /** Hears what a link is waiting for, of messages that were never read, and of faults that never fired. */
  readonly onNotice?: (notice: string) => void;
}

interface OpenLink {
  readonly name: string;
  readonly heard: Heard;
  readonly calls: Calls;
  readonly close: Effect.Effect<void>;
}

const nameOf = (address: string | ServerLinkAddress): string => {
  if (typeof address === "string") return address;
  if (typeof address?.server !== "string") {
    throw usageError(`open takes a line address or { server, link }, not ${showValue(address)}`);
  }
  const { server, board = 0, link = 0 } = checkOptions(address, SERVER_FIELDS);
  return `${server} link ${board}.${link}`;
};

/** The links that a script has open. */
export class OpenLinks {
  readonly all = new Set<OpenLink>();
  private readonly lines: Lines;
  private readonly runtime: Runtime.Runtime<never>;
  private readonly settings: LinkSettings;

  constructor(lines: Lines, runtime: Runtime.Runtime<never>, settings: LinkSettings) {
    this.lines = lines;
    this.runtime = runtime;
    this.settings = settings;
  }

  open(
    address: string | ServerLinkAddress,
    options: ScriptLinkOptions = {},
  ): Effect.Effect<ScriptLink, unknown> {
    const { defaults, onNotice: notify = () => {} } = this.settings;
    const place = nameOf(address);
    const { name = place, start: isToStart = true } = checkOptions(options, OPTIONS);
    const timeout = options.timeout === undefined ? defaults?.timeout : readTime(options.timeout);
    const open = (scope: Scope.CloseableScope) =>
      Effect.gen(this, function* () {
        const heard = new Heard(new FrameLog((yield* Timers.make).now));
        const endpoint = yield* Effect.mapError(this.connect(address, options, heard), toScriptError);
        const armed = endpoint.raw && new ArmedFaults(endpoint.raw.faults);
        yield* heard.listen(endpoint);
        const calls = new Calls(this.runtime);
        const close = yield* Effect.cached(
          Effect.gen(this, function* () {
            yield* calls.end(`${name} is closed`);
            yield* Scope.close(scope, Exit.void);
            this.all.delete(entry);
            const unread = heard.messages.length;
            if (unread > 0) notify(`${name} closed with ${unread} unread message${unread === 1 ? "" : "s"}`);
            for (const call of armed?.unfired ?? [])
              notify(`Warning: on ${name}, the fault ${call} never fired`);
          }).pipe(Effect.uninterruptible),
        );
        const entry: OpenLink = { name, heard, calls, close };
        const closeNow = (): Promise<void> => Runtime.runPromise(this.runtime, close);
        const { link, start } = makeScriptLink({
          name,
          endpoint,
          faults: armed?.faults,
          heard,
          calls,
          timeout,
          notify,
          close: closeNow,
        });
        if (isToStart) yield* start;
        this.all.add(entry);
        return link;
      });
    return Effect.flatMap(Scope.make(), (scope) =>
      Effect.onError(Scope.extend(open(scope), scope), () => Scope.close(scope, Exit.void)),
    );
  }

  readonly closeAll: Effect.Effect<void> = Effect.suspend(() =>
    Effect.forEach([...this.all], ({ close }) => close, { concurrency: "unbounded", discard: true }),
  );

  private connect(
    address: string | ServerLinkAddress,
    options: ScriptLinkOptions,
    heard: Heard,
  ): Effect.Effect<Endpoint, Error, Scope.Scope> {
    const { defaults, attach } = this.settings;
    const { maintenance = false, autoRestart = false, window = defaults?.window } = options;
    const timeOf = (name: "replyTimer" | "nudge" | "keepalive"): Duration.Duration | undefined =>
      options[name] === undefined ? defaults?.[name] : readTime(options[name]);
    const [replyTimer, nudge, keepalive] = [timeOf("replyTimer"), timeOf("nudge"), timeOf("keepalive")];
    if (typeof address === "string") {
      return Effect.flatMap(this.lines.open(address), (line) =>
        lineEndpoint(line, heard, { maintenance, autoRestart, window, replyTimer, nudge, keepalive }),
      );
    }
    if (attach === undefined) throw usageError("This runner can open lines, but cannot reach a server");
    for (const name of ["window", "nudge", "keepalive"] as const)
      if (options[name] !== undefined) throw usageError(`A server's ${name} is set on the server`);
    const { board, link, configure } = address;
    // A link keeps its options between sessions, so the mode is always set.
    const mode = { maintenance: maintenance ? "on" : "none" } as const;
    return attach(address, { board, link, autoRestart }).pipe(
      Effect.tap((session) =>
        session.configure({ ...mode, ...(replyTimer && { replyTimer }), ...configure }),
      ),
      Effect.map((session) => serverEndpoint(session, heard.log)),
    );
  }
}
