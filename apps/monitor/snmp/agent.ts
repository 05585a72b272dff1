/// <reference path="./net-snmp.d.ts" />
import { createHash } from "node:crypto";
import { isIPv6 } from "node:net";
import { hostname } from "node:os";
import {
  type Endpoint,
  readSnmpUser,
  type Server,
  type ServerSettings,
  type SnmpUser,
  showEndpoint,
} from "@ddcmp/ready";
import { FreewayServerError, guardListener } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import * as Runtime from "effect/Runtime";
import type * as Scope from "effect/Scope";
import type { default as Snmp, User } from "net-snmp";
import type { Monitor } from "../monitor.ts";
import { ANSWERS } from "./answers.ts";
import { toTicks, trapOf, viewOf } from "./mibs.ts";
import { bindUdp, lend } from "./udp.ts";
import type { View } from "./view.ts";

/** A walk makes thousands of requests, and one snapshot serves those of this many seconds. */
const VIEW_LIFE = 1;
const SECONDS_BETWEEN_WARNINGS = 10;
const MOST_CACHED_KEYS = 16;

type Warn = (message: string, details: Record<string, string>) => void;

/** What the agent and its traps share. */
interface Station {
  readonly snmp: typeof Snmp;
  readonly monitor: Monitor;
  readonly community: string | undefined;
  readonly user: User | undefined;
  readonly engineID: string;
  readonly warn: Warn;
}

const load = Effect.tryPromise({
  try: async () => {
    // A bundler lets a missing optional package pass only inside a `try` block.
    try {
      return (await import("net-snmp")).default;
    } catch (error) {
      throw (error as Error).message.split("\n")[0];
    }
  },
  catch: (cause) =>
    new FreewayServerError({
      message: `SNMP needs the optional package net-snmp (npm install net-snmp), which did not load: ${cause}`,
    }),
});

const toUser = (snmp: typeof Snmp, { name, hash, authPassword, privacyPassword }: SnmpUser): User => ({
  name,
  level: snmp.SecurityLevel[privacyPassword === undefined ? "authNoPriv" : "authPriv"],
  authProtocol: snmp.AuthProtocols[hash],
  authKey: authPassword,
  privProtocol: snmp.PrivProtocols.aes,
  privKey: privacyPassword,
});

/** A receiver of version 3 traps is told it once, so it must outlast a restart. Its first bytes are the package's. */
const engineIdOf = (place: Endpoint): string =>
  `8000b98305${createHash("sha256").update(`${hostname()} ${place.port}`).digest("hex").slice(0, 16)}`;

/** A poller with a wrong password never tires, so a warning of one kind is logged only now and then. */
const makeWarn = (monitor: Monitor): Effect.Effect<Warn> =>
  Effect.map(Effect.runtime<never>(), (runtime) => {
    const kinds = new Map<string, { at: number; unlogged: number }>();
    return (message, details) => {
      const last = kinds.get(message);
      if (last !== undefined && monitor.uptime < last.at + SECONDS_BETWEEN_WARNINGS)
        return void last.unlogged++;
      kinds.set(message, { at: monitor.uptime, unlogged: 0 });
      const others = last?.unlogged ? { unlogged: last.unlogged } : {};
      Runtime.runFork(runtime, Effect.annotateLogs(Effect.logWarning(message), { ...details, ...others }));
    };
  });

/** The package's own words quote the community or the digest that it expected. */
const explain = ({ message }: Error): string => {
  if (/community not found/.test(message)) return "its community is wrong";
  return /digest|decrypt|user/i.test(message)
    ? "its user or password is wrong"
    : "it is not a request that we take";
};

const sendTraps = (
  station: Station,
  target: Endpoint,
): Effect.Effect<void, FreewayServerError, Scope.Scope> =>
  Effect.gen(function* () {
    const { snmp, monitor, community = "", user, engineID, warn } = station;
    const [loopback, any] = isIPv6(target.host) ? ["::1", "::"] : ["127.0.0.1", "0.0.0.0"];
    const isLocal = /^(127\.[\d.]+|::1|localhost)$/i.test(target.host);
    const socket = yield* bindUdp({ host: isLocal ? loopback : any, port: 0 });
    const failed = (error: Error | null): void =>
      void (error && warn("SNMP trap not sent", { target: showEndpoint(target), cause: error.message }));
    const options = { ...lend(socket, failed), trapPort: target.port, engineID };
    const session =
      user === undefined
        ? snmp.createSession(target.host, community, { ...options, version: snmp.Version2c })
        : snmp.createV3Session(target.host, user, options);
    const stop = monitor.onUpOrDown((name, health) => {
      const { oid, varbinds } = trapOf(name, health);
      session.trap(oid, varbinds, { upTime: toTicks(monitor.uptime) }, failed);
    });
    yield* Effect.addFinalizer(() => Effect.sync(stop));
  });

/** Answers SNMP requests, and sends traps, until the scope closes. Nothing can be written. */
export const serveSnmp = (
  monitor: Monitor,
  server: Server,
  settings: ServerSettings & { readonly snmp: Endpoint },
): Effect.Effect<Endpoint & { readonly engineID: string }, FreewayServerError, Scope.Scope> =>
  Effect.gen(function* () {
    const snmp = yield* load;
    const { host, isAllowed } = yield* guardListener(settings.snmp.host, settings.allow ?? []);
    const { isAllowed: isLoopback } = yield* guardListener("127.0.0.1", []);
    const given = yield* readSnmpUser(settings);
    const [community, user] = [settings.snmpCommunity, given && toUser(snmp, given)];
    const socket = yield* bindUdp({ host, port: settings.snmp.port });
    const place = { host, port: socket.address().port };
    const [engineID, warn] = [engineIdOf(place), yield* makeWarn(monitor)];

    let caller = "";
    const refuse = (cause: string): void => warn("SNMP request refused", { client: caller, cause });
    const { dgramModule, deliver } = lend(socket, ({ message }) =>
      warn("SNMP answer not sent", { cause: message }),
    );
    const agent = snmp.createAgent(
      { address: host, port: place.port, engineID, dgramModule },
      (error) => error && refuse(explain(error)),
    );
    if (community !== undefined) agent.getAuthorizer().addCommunity(community);
    if (user !== undefined) agent.getAuthorizer().addUser(user);

    let latest: { view: View; at: number } | undefined;
    const view = (): View => {
      if (latest === undefined || monitor.uptime >= latest.at + VIEW_LIFE)
        latest = { view: viewOf(Effect.runSync(monitor.report(server))), at: monitor.uptime };
      return latest.view;
    };
    for (const kind of Object.keys(ANSWERS) as Array<keyof typeof ANSWERS>) {
      agent[kind] = (lent, request, sender) => {
        // The package lets version 3's nameless user through, which is there only to learn the engine's ID.
        if (request.user !== undefined && request.user.name !== user?.name) return refuse("it names no user");
        const reply = Object.assign(request.pdu.getResponsePduForRequest(), ANSWERS[kind](view(), request));
        agent.sendResponse(lent, sender, request, reply);
      };
    }
    socket.on("message", (bytes, sender) => {
      caller = showEndpoint({ host: sender.address, port: sender.port });
      if (!isAllowed(sender.address) && !isLoopback(sender.address))
        return refuse("its address is not allowed");
      try {
        deliver(bytes, sender);
      } catch (error) {
        refuse(explain(error as Error));
      }
      // The package keeps a key for every engine ID that a request has named.
      if (Object.keys(snmp.Authentication.authToKeyCache).length > MOST_CACHED_KEYS)
        snmp.Authentication.authToKeyCache = {};
    });

    for (const target of settings.snmpTrap ?? [])
      yield* sendTraps({ snmp, monitor, community, user, engineID, warn }, target);
    return { ...place, engineID };
  });
