import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import type { Line, LineError, StationSettings } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { CliError } from "../../shared/cli-error.ts";
import { Flow, type FlowCounts, type SocketEndOptions } from "./flow.ts";
import { LinkEnd } from "./link-end.ts";
import type { SocketAddress } from "./socket-address.ts";
import { dialTcp, listenTcp } from "./tcp-end.ts";
import { openUdp } from "./udp-end.ts";

const NOTICE_INTERVAL = "500 millis";
const DRAIN_CHECK_MS = 10;
/** How long delivery may stand still before what is held is given up. */
const DRAIN_STALL_MS = 5000;

export interface BridgeOptions {
  readonly settings: Partial<StationSettings>;
  /** When one link restarts, restart the other, as a cable between the two peers would. */
  readonly restartBoth: boolean;
  readonly notify: (notice: string) => void;
}

export interface BridgeReport {
  readonly flows: ReadonlyArray<FlowCounts>;
  /** How often a peer halted a link. */
  readonly restarts: number;
  /** TCP connections that did not close in order, and so may have lost messages that cannot be counted. */
  readonly brokenConnections: number;
}

export interface Bridge {
  readonly flows: readonly [Flow, Flow];
  readonly links: ReadonlyArray<LinkEnd>;
  /** It is final once the bridge's scope has closed. */
  report(): BridgeReport;
}

const longestOn = (line: Line): number => line.traits.maxMessageSize ?? MAX_MESSAGE_SIZE;

const openSocket = (
  socket: SocketAddress,
  options: SocketEndOptions,
): Effect.Effect<void, CliError, Scope.Scope> => {
  if (socket.kind === "tcp") return dialTcp(socket.peer, options);
  return socket.kind === "tcp-listen" ? listenTcp(socket.local, options) : openUdp(socket, options);
};

/** Waits while a flow's messages are getting through. */
const drain = (flow: Flow, canDeliver: () => boolean): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (let stillMs = 0; flow.held > 0 && canDeliver() && stillMs < DRAIN_STALL_MS; ) {
      const { delivered } = flow.counts;
      yield* Effect.sleep(Duration.millis(DRAIN_CHECK_MS));
      stillMs = delivered === flow.counts.delivered ? stillMs + DRAIN_CHECK_MS : 0;
    }
  });

const isUp = ({ driver }: LinkEnd): boolean => driver.state === "running" && driver.line.status().carrier;

/** What the restarted peer had sent goes first. Nothing else from before the restart crosses it. */
const restartTogether = (halted: LinkEnd, other: LinkEnd): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { inbound, outbound } = halted.options;
    outbound.shut();
    yield* drain(inbound, () => isUp(other));
    other.driver.halt();
    for (const flow of [inbound, outbound]) flow.dropWaiting("both links were restarted");
    outbound.reopen();
    for (const end of [halted, other]) end.start();
  });

/** Joins a link to another, or to a socket. When the scope closes it takes no more, and delivers what it can. */
export const makeBridge = (
  line: Line,
  far: Line | SocketAddress,
  { settings, restartBoth, notify }: BridgeOptions,
): Effect.Effect<Bridge, CliError | LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const farName = "kind" in far ? far.text : far.name;
    const flows = [new Flow(line.name, farName), new Flow(farName, line.name)] as const;
    const [out, back] = flows;
    const links: LinkEnd[] = [];
    const halt = yield* Effect.makeLatch();
    let brokenConnections = 0;
    const tellLosses = (): void => {
      for (const notice of flows.flatMap((flow) => flow.takeLosses())) notify(notice);
    };
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        for (const flow of flows) flow.dropWaiting("the bridge stopped");
        tellLosses();
      }),
    );

    const onHalt = (end: LinkEnd): void => (restartBoth ? halt.unsafeOpen() : end.start());
    const addLink = (own: Line, maxMessageSize: number, inbound: Flow, outbound: Flow) =>
      LinkEnd.make(own, {
        name: own.name,
        settings: { ...settings, maxMessageSize },
        inbound,
        outbound,
        notify,
        onHalt,
      }).pipe(Effect.tap((end) => links.push(end)));
    if ("kind" in far) {
      yield* openSocket(far, {
        inbound: back,
        outbound: out,
        longest: longestOn(line),
        notify: (notice) => notify(`${farName}: ${notice}`),
        onBreak: () => brokenConnections++,
      });
      yield* addLink(line, MAX_MESSAGE_SIZE, out, back);
    } else {
      const pair = [
        yield* addLink(line, longestOn(far), out, back),
        yield* addLink(far, longestOn(line), back, out),
      ] as const;
      const restart = Effect.suspend(() => {
        halt.unsafeClose();
        const [a, b] = pair;
        if (a.driver.state === "halted") return restartTogether(a, b);
        return b.driver.state === "halted" ? restartTogether(b, a) : Effect.void;
      });
      yield* Effect.forkScoped(Effect.forever(halt.whenOpen(restart)));
    }

    const tell = Effect.sync(() => {
      for (const end of links) end.tellWaiting();
      tellLosses();
    });
    yield* Effect.forkScoped(Effect.forever(Effect.delay(tell, NOTICE_INTERVAL)));
    yield* Effect.addFinalizer(() => {
      for (const flow of flows) flow.shut();
      const canDeliver = (flow: Flow) => (): boolean => {
        const destination = links.find(({ options }) => options.outbound === flow);
        // A socket with a reader has taken all that waits, or is busy with the batch before.
        return destination === undefined ? flow.held > flow.waiting.length : isUp(destination);
      };
      return Effect.forEach(flows, (flow) => drain(flow, canDeliver(flow)), { concurrency: 2 });
    });
    return {
      flows,
      links,
      report: () => ({
        flows: flows.map(({ counts }) => ({ ...counts })),
        restarts: links.reduce((sum, { restarts }) => sum + restarts, 0),
        brokenConnections,
      }),
    };
  });
