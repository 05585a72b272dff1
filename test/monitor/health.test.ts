import assert from "node:assert/strict";
import { test } from "node:test";
import { Session } from "@ddcmp/dli";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { withFaults } from "@ddcmp/link";
import { SimCable } from "@ddcmp/transport-sim";
import { Lines } from "ddcmp";
import * as Effect from "effect/Effect";
import { statusTable } from "../../apps/cli/monitor/status-table.ts";
import { formatMetrics } from "../../apps/monitor/metrics.ts";
import { reportServer } from "../../apps/monitor/status.ts";
import { simulate } from "../link/support.ts";

test("an idle link whose peer has died, and one without carrier, are down in the table and the gauge", () =>
  simulate(function* () {
    const cable = yield* SimCable.make({ delay: "1 millis" });
    const lines = { a: withFaults(cable.a), b: cable.b };
    const board = yield* EmbeddedBoard.make({
      lines: { 0: "a", 1: "b" },
      simulatedPairs: false,
      keepalive: "5 seconds",
    }).pipe(Effect.provideService(Lines, { open: (name) => Effect.succeed(lines[name]) }));
    const start = (link) => Effect.flatMap(Session.make({ link }), (session) => session.start);
    yield* Effect.provideService(Effect.forEach([0, 1], start, { concurrency: 2 }), Board, board);
    const server = { status: Effect.succeed({ connections: 0, sessions: 2 }) };
    const look = Effect.map(Effect.delay(reportServer({ board, server }), "20 seconds"), (report) => ({
      gauges: [...formatMetrics(report).matchAll(/^ddcmp_link_up\{.*\} (\d)$/gm)].map(([, up]) => Number(up)),
      table: statusTable(report),
    }));

    assert.deepEqual((yield* look).gauges, [1, 1]);
    lines.a.faults.dropCarrier();
    const { gauges, table } = yield* look;
    assert.deepEqual(gauges, [0, 0]);
    assert.match(table, /^0\.0 +down .*no carrier/m);
    assert.match(table, /^0\.1 +down .*the peer has stopped answering/m);
    assert.match(table, /2 links, 0 up/);
  }));
