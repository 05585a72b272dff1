import { type Bridge, makeBridge } from "@ddcmp/gateway";
import type { LinkChanges } from "@ddcmp/icp";
import { type HealthNews, type Line, type Lines, type LinkDriver, pickHealthNews, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Runtime from "effect/Runtime";
import type * as Scope from "effect/Scope";
import { openOrAwait } from "./awaited-line.ts";
import { bridgeOptionsOf, relayOf } from "./link-plan.ts";
import type { ServedLink, ServerHooks } from "./server.ts";
import { CLIENT_TUNING, pick, type ServerLink, TUNING } from "./settings.ts";

/** With the time to close a socket, this stops a server within 3 seconds when nothing is moving. */
const PATIENCE = "1500 millis";

type Failure = { readonly message: string };
type Running = Pick<ServedLink, "status" | "healthChanges" | "relay"> & Pick<LinkDriver, "onHealth">;

export interface LinkHost extends ServerHooks {
  readonly board: LinkChanges;
  readonly lines: Lines;
  readonly allows: (address: string) => boolean;
}

const logHealth = ({ kind, up, cause, message }: HealthNews): Effect.Effect<void> => {
  // Whoever stops a link says so.
  if (kind === "stopped") return Effect.void;
  const entry = up
    ? Effect.logInfo(kind === "slow" ? "link waits for a reader" : "link up")
    : Effect.logWarning("link down");
  return Effect.annotateLogs(entry, { health: cause, cause: message });
};

const logTotals = ({ report }: Bridge): Effect.Effect<void> =>
  Effect.forEach(
    report().flows,
    (counts) =>
      Effect.annotateLogs(
        (counts.inDoubt + counts.dropped > 0 ? Effect.logWarning : Effect.logInfo)("relay stopped"),
        { ...counts },
      ),
    { discard: true },
  );

const relay = (
  plan: ServerLink,
  address: string,
  line: Line,
  host: LinkHost,
): Effect.Effect<Running, Failure, Scope.Scope> =>
  Effect.gen(function* () {
    const run = Runtime.runFork(yield* Effect.runtime<never>());
    let bridge: Bridge | undefined;
    // This runs after the bridge's own finalizers, when every message has its outcome.
    yield* Effect.addFinalizer(() => (bridge === undefined ? Effect.void : logTotals(bridge)));
    bridge = yield* makeBridge(line, address, {
      ...bridgeOptionsOf(plan),
      allows: host.allows,
      keepTrying: true,
      patience: PATIENCE,
      notify: (notice, level) => run(level === "warn" ? Effect.logWarning(notice) : Effect.logInfo(notice)),
    });
    const [{ status, healthChanges, onHealth }] = bridge.links as [Bridge["links"][number]];
    yield* host.board.reserveLink(plan, { name: plan.name, address: line.name, owner: address, status });
    return {
      status,
      healthChanges,
      onHealth,
      relay: { address, report: bridge.report, farEnd: bridge.farEnd },
    };
  });

/** Runs one link until the scope closes: for clients, or relayed. A line that cannot be opened is tried again. */
export const serveLink = (
  plan: ServerLink,
  host: LinkHost,
): Effect.Effect<ServedLink, Failure, Scope.Scope> => {
  const { name, board, link } = plan;
  return Effect.gen(function* () {
    const { lines, wrapLine = (line) => line } = host;
    const open = Effect.suspend(() => lines.open(plan.line)).pipe(
      Effect.map((line) => wrapLine(line, { board, link })),
      Effect.tap(Effect.annotateLogs(Effect.logInfo("line opened"), { line: plan.line })),
    );
    const line = yield* openOrAwait(plan.line, open);
    const address = relayOf(plan);
    const { onHealth, ...running } =
      address === undefined
        ? {
            ...(yield* host.board.addLink(plan, {
              ...pick(plan, { ...TUNING, ...CLIENT_TUNING }),
              name,
              line,
            })),
            relay: undefined,
          }
        : yield* relay(plan, address, line, host);
    const run = Runtime.runFork(yield* Effect.runtime<never>());
    const hear = pickHealthNews(yield* Timers.make, (news) => run(logHealth(news)));
    hear(running.status().health);
    const stopHearing = onHealth(hear);
    yield* Effect.addFinalizer(() => Effect.sync(stopHearing));
    const served = { name, board, link, ...running };
    yield* host.watchLink?.(served) ?? Effect.void;
    return served;
  }).pipe(Effect.annotateLogs({ board, link, ...(name !== undefined && { name }) }));
};
