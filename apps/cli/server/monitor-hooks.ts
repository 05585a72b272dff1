import { statSync } from "node:fs";
import { type ServerAddOn, type ServerHooks, type ServerSettings, showEndpoint } from "@ddcmp/ready";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { Monitor } from "../../monitor/monitor.ts";
import { print } from "../shared/output.ts";

const pageOf = (monitor: Monitor): ServerAddOn => ({
  uses: ({ http, allow, httpHost }) => http && { http, allow, httpHost },
  start: (server, { http, allow = [], httpHost = [] }) =>
    Effect.gen(function* () {
      if (http === undefined) return;
      // The HTTP server is slow to load, and no other command needs it.
      const { serveMonitor } = yield* Effect.promise(() => import("../../monitor/http.ts"));
      const place = yield* serveMonitor(monitor, server, { ...http, allow, names: httpHost });
      const url = `http://${showEndpoint(place)}/`;
      yield* Effect.annotateLogs(Effect.logInfo("monitor listening"), { url });
      yield* Effect.fork(Effect.ignore(print(`Monitor on ${url}`)));
    }),
});

const snmpOf = (monitor: Monitor): ServerAddOn => ({
  uses: ({ snmp, allow, snmpCommunity, snmpUser, snmpSecrets, snmpTrap }) => {
    // A reload takes up new passwords.
    const edited = snmpSecrets && statSync(snmpSecrets, { throwIfNoEntry: false })?.ctimeMs;
    return snmp && { snmp, allow, snmpCommunity, snmpUser, snmpSecrets, snmpTrap, edited };
  },
  start: (server, { snmp, ...settings }) =>
    Effect.gen(function* () {
      if (snmp === undefined) return;
      const { serveSnmp } = yield* Effect.promise(() => import("../../monitor/snmp/agent.ts"));
      const { engineID, ...place } = yield* serveSnmp(monitor, server, { ...settings, snmp });
      yield* Effect.annotateLogs(Effect.logInfo("SNMP listening"), {
        address: showEndpoint(place),
        engineID,
      });
    }),
});

/** Joins the monitor to a server. `settings` gives those that are in force. */
export const monitorHooks = (settings: () => ServerSettings): ServerHooks => {
  const monitor = new Monitor(Clock.make(), () => settings().httpPayloads ?? false);
  return { ...monitor.hooks, addOns: [...monitor.hooks.addOns, pageOf(monitor), snmpOf(monitor)] };
};
