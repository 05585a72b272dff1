import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { type Line, type LineError, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Bridge, BridgeOptions } from "./bridge.ts";
import type { BridgeNotify, FarEndOptions, FarEndStatus } from "./end.ts";
import type { BridgeError } from "./errors.ts";
import { Flow } from "./flow.ts";
import { keepOpening } from "./keep-opening.ts";
import { LinkEnd } from "./link-end.ts";
import { openBroker } from "./mqtt/mqtt-end.ts";
import { makePlan } from "./plan.ts";
import { FRAMINGS, type SocketEndOptions } from "./socket/framing.ts";
import type { SocketAddress } from "./socket/socket-address.ts";
import { dialTcp, listenTcp } from "./socket/tcp-end.ts";
import { openUdp } from "./socket/udp-end.ts";

const NOTICE_INTERVAL = "500 millis";
const DRAIN_CHECK_MS = 10;
const BITS_PER_BYTE = 10;
/** The most that a Freeway writes by default, so a peer that was built for one takes it. */
const RAW_PIECE_SIZE = 984;

const longestOn = (line: Line): number => line.traits.maxMessageSize ?? MAX_MESSAGE_SIZE;

const openSocket = (
  socket: SocketAddress,
  options: SocketEndOptions,
): Effect.Effect<void, BridgeError, Scope.Scope> => {
  if (socket.kind === "tcp") return dialTcp(socket.peer, options);
  return socket.kind === "tcp-listen" ? listenTcp(socket.local, options) : openUdp(socket, options);
};

/** Waits while a flow's messages are getting through. */
const drain = (
  flow: Flow,
  canDeliver: () => boolean,
  rate: number | undefined,
  patienceMs: number,
): Effect.Effect<void> =>
  Effect.gen(function* () {
    const limitMs = (): number =>
      patienceMs + (1000 * BITS_PER_BYTE * (flow.oldest?.length ?? 0)) / (rate ?? Infinity);
    const { now } = yield* Timers.make;
    for (let movedAt = now(); flow.held > 0 && canDeliver() && now() - movedAt < limitMs(); ) {
      const { delivered } = flow.counts;
      yield* Effect.sleep(DRAIN_CHECK_MS);
      if (delivered !== flow.counts.delivered) movedAt = now();
    }
  }).pipe(Effect.scoped);

const drainTo = (link: LinkEnd, patienceMs: number): Effect.Effect<void> =>
  drain(link.options.outbound, () => link.isUp, link.driver.line.status().rate, patienceMs);

/** What the restarted peer had sent goes first. Nothing else from before the restart crosses it. */
const restartTogether = (halted: LinkEnd, other: LinkEnd, patienceMs: number): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { inbound, outbound } = halted.options;
    outbound.shut();
    yield* drainTo(other, patienceMs);
    other.driver.halt();
    for (const flow of [inbound, outbound]) flow.dropWaiting("both links were restarted");
    outbound.reopen();
  });

/**
 * Runs a link on `line`, keeps it up, and joins it to a link on another line, to a socket (`tcp://`, `tcp-listen://`,
 * `udp://` or `udp-listen://`) or to a broker (`mqtt://` or `mqtts://`). When the scope closes it takes no more,
 * delivers what it can, and counts the rest.
 *
 * @example
 * const bridge = yield* makeBridge(line, "tcp-listen://9000", { framing: "lines" });
 */
export const makeBridge = (
  line: Line,
  farEnd: Line | string,
  options: BridgeOptions = {},
): Effect.Effect<Bridge, BridgeError | LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const { far, settings, patienceMs } = yield* makePlan(farEnd, options);
    const { restartBoth, notify = () => {} } = options;
    const about =
      (name: string): BridgeNotify =>
      (notice, level) =>
        notify(`${name}: ${notice}`, level);
    const farName = "kind" in far ? far.text : far.name;
    const isBroker = "kind" in far && far.kind === "mqtt";
    const flows = [new Flow(line.name, farName, isBroker), new Flow(farName, line.name, isBroker)] as const;
    const [out, back] = flows;
    const links: LinkEnd[] = [];
    const halt = yield* Effect.makeLatch();
    let brokenConnections = 0;
    let farStatus: FarEndStatus | undefined;
    const tellNews = (): void => {
      for (const notice of flows.flatMap((flow) => flow.takeNews())) notify(notice, "warn");
    };
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        for (const flow of flows) flow.dropWaiting("the bridge stopped");
        tellNews();
      }),
    );

    const addLink = (own: Line, maxMessageSize: number, inbound: Flow, outbound: Flow) =>
      LinkEnd.make(own, {
        settings: { ...settings, maxMessageSize },
        inbound,
        outbound,
        notify: about(own.name),
        onHalt: () => halt.unsafeOpen(),
      }).pipe(Effect.tap((end) => links.push(end)));
    if ("kind" in far) {
      const { framing = "length", maxSendSize = framing === "raw" ? RAW_PIECE_SIZE : Infinity } = options;
      const end: FarEndOptions = {
        inbound: back,
        outbound: out,
        longest: Math.min(longestOn(line), maxSendSize),
        notify: about(farName),
        setStatus: (status) => {
          farStatus = status;
        },
      };
      const open =
        far.kind === "mqtt"
          ? openBroker(far, {
              ...options,
              ...end,
              window: settings.window,
              health: () => links[0]?.driver.health,
            })
          : openSocket(far, {
              ...end,
              framing: FRAMINGS[framing],
              allows: options.allows ?? (() => true),
              onBreak: () => brokenConnections++,
            });
      const tellFailure = ({ message }: BridgeError): void => {
        if (message !== farStatus?.detail) end.notify(`${message}; trying again`, "warn");
        farStatus = { ready: false, detail: message };
      };
      yield* options.keepTrying ? keepOpening(open, tellFailure) : open;
      yield* addLink(line, MAX_MESSAGE_SIZE, out, back);
    } else {
      yield* addLink(line, longestOn(far), out, back);
      yield* addLink(far, longestOn(line), back, out);
    }

    const restart = Effect.gen(function* () {
      halt.unsafeClose();
      const halted = links.find(({ driver }) => driver.state === "halted");
      const other = links.find((end) => end !== halted);
      if (restartBoth && halted && other) yield* restartTogether(halted, other, patienceMs);
      for (const end of links.filter(({ driver }) => driver.state === "halted")) {
        // Starting would drop the ACK that the last run still owes.
        yield* end.driver.flush;
        end.start();
      }
    });
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(halt.whenOpen(restart))));

    let isStopping = false;
    const told = new Map<Flow, number>();
    const tell = Effect.sync(() => {
      // A second signal or a service manager may cut a stop short, and the last of these is then the only count.
      for (const flow of flows.filter((flow) => isStopping && flow.held !== (told.get(flow) ?? 0))) {
        told.set(flow, flow.held);
        const { from, to } = flow.counts;
        notify(`${from} -> ${to}: stopping, with ${count(flow.held, "message")} still to pass on`, "info");
      }
      tellNews();
    });
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(Effect.delay(tell, NOTICE_INTERVAL))));
    yield* Effect.addFinalizer(() => {
      isStopping = true;
      for (const flow of flows) flow.shut();
      // A broker keeps what it has not been told of, so a slow line need not carry that first.
      if (isBroker) back.returnWaiting("the bridge stopped");
      const drains = links.map((link) => drainTo(link, patienceMs));
      if ("kind" in far)
        drains.push(drain(out, () => out.underWay > 0 || farStatus?.ready === true, undefined, patienceMs));
      return Effect.zipRight(tell, Effect.all(drains, { concurrency: 2 }));
    });
    return {
      links: links.map(({ driver }) => ({
        name: driver.line.name,
        status: () => driver.status(),
        healthChanges: driver.healthChanges,
        onHealth: (listener) => driver.onHealth(listener),
      })),
      farEnd: () => farStatus,
      report: () => ({
        flows: flows.map(({ counts }) => ({ ...counts })),
        restarts: links.reduce((sum, { restarts }) => sum + restarts, 0),
        brokenConnections,
      }),
    };
  });
