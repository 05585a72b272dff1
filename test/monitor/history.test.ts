import assert from "node:assert/strict";
import { connect } from "node:net";
import { test } from "node:test";
import { describeFrame } from "@ddcmp/codec";
import { Session } from "@ddcmp/dli";
import { Board } from "@ddcmp/icp";
import { withFaults, withFrameTap } from "@ddcmp/link";
import { Lines, layerLines, makeServer } from "ddcmp";
import * as Effect from "effect/Effect";
import { readingsOf } from "../../apps/cli/monitor/ask-monitor.ts";
import { historyText } from "../../apps/cli/monitor/history-text.ts";
import { statusTable } from "../../apps/cli/monitor/status-table.ts";
import { DAY_MS, HealthLog } from "../../apps/monitor/health-log.ts";
import { formatMetrics } from "../../apps/monitor/metrics.ts";
import { Monitor } from "../../apps/monitor/monitor.ts";
import { Traffic } from "../../apps/monitor/traffic.ts";
import { makeVirtualServer, quietLogs, runVirtually } from "../../tools/soak/virtual-server.ts";
import { numbered } from "../link/support.ts";
import { freePort } from "../support/process.ts";
import { until } from "../support/until.ts";

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);

/** A watched server whose links `crane` and 0.1 are the ends of one cable. `lines[0]` is the crane's. */
const watched = (cable, body) =>
  runVirtually(
    Effect.gen(function* () {
      const real = yield* Effect.provide(Lines, layerLines);
      const [lines, tapped] = [[], []];
      const tap = (direction, frame) => tapped.push(`${direction} ${describeFrame(frame)}`);
      const open = (name) =>
        Effect.map(real.open(name), (line) => {
          lines.push(withFaults(line));
          return lines.length === 1 ? withFrameTap(lines[0], tap) : lines.at(-1);
        });
      const monitor = new Monitor(yield* Effect.clock, () => false);
      const links = [
        { name: "crane", board: 0, link: 0, line: cable },
        { board: 0, link: 1, line: cable },
      ];
      const settings = { listen: { host: "127.0.0.1", port: 0 }, keepalive: "5 seconds", links };
      const server = yield* Effect.provideService(makeVirtualServer(settings, monitor.hooks), Lines, {
        open,
      });
      const start = (link) =>
        Session.make({ link, label: `program ${link}` }).pipe(
          Effect.tap((session) => session.start),
          Effect.provideService(Board, server.board),
        );
      const startBoth = Effect.forEach([0, 1], start, { concurrency: 2 });
      yield* Effect.gen(() => body({ monitor, server, settings, lines, tapped, startBoth }));
    }),
  );

test("a drop is dated, with its cause and the frames before it, and the link is down everywhere", () =>
  watched("sim:a?delay=1ms", function* ({ monitor, server, lines, startBoth }) {
    const [crane] = yield* startBoth;
    const gauges = (report) =>
      [...formatMetrics(report).matchAll(/^ddcmp_link_up\{.*\} (\d)$/gm)].map(([, up]) => up);
    yield* Effect.sleep("200 seconds");
    assert.deepEqual(gauges(yield* monitor.report(server)), ["1", "1"]);
    const [{ totals }] = (yield* monitor.report(server)).links;
    assert.deepEqual([totals.repsSent > 0, totals.errors], [true, 0], "a keepalive is no error");
    yield* crane.send(new Uint8Array(10));
    const time = yield* Effect.clockWith((clock) => clock.currentTimeMillis);
    lines[0].faults.dropCarrier();
    yield* Effect.sleep("20 seconds");

    const report = yield* monitor.report(server);
    assert.deepEqual(gauges(report), ["0", "0"]);
    assert.match(statusTable(report), /^0\.0 +crane +down .*program 0 .*no carrier/m);
    assert.match(statusTable(report), /^0\.1 +down .*the peer has stopped answering/m);
    assert.match(statusTable(report), /2 links, 0 up/);
    assert.match(formatMetrics(report), /^ddcmp_link_info\{link="0.0",.*name="crane"\} 1$/m);
    assert.match(formatMetrics(report), /^ddcmp_link_client_info\{link="0.1",client="program 1"\} 1$/m);
    assert.match(formatMetrics(report), /^ddcmp_link_drops_total\{link="0.0"\} 1$/m);

    const history = yield* monitor.history(server, "CRANE");
    assert.deepEqual(
      history.changes.map(({ cause }) => cause),
      ["running", "no-carrier"],
    );
    const drop = history.changes.find(({ frames }) => frames);
    assert.deepEqual([drop.cause, drop.since], ["no-carrier", time]);
    assert.deepEqual(
      drop.frames.slice(-2).map(({ text }) => text),
      ["DATA num=1 resp=0 length=10", "ACK resp=1"],
    );
    for (const { down } of Object.values(history.traffic)) assert.ok(Math.abs(sum(down) - 20) < 1);
    assert.match(
      historyText(history),
      /The last hour.*Sent .*█.*received +ACK resp=1\n.* down +no-carrier: /s,
    );
  }));

test("totals go on through a restart, cleared statistics and a reload", () =>
  watched("sim:a?delay=1ms", function* ({ monitor, server, settings, startBoth }) {
    const sent = Effect.map(monitor.report(server), ({ links: [{ counters, totals }] }) => [
      counters.messagesSent,
      totals.messagesSent,
    ]);
    const carry = (use) =>
      Effect.scoped(
        Effect.flatMap(startBoth, ([crane]) => Effect.andThen(crane.sendAll(numbered(3)), use(crane))),
      );
    assert.deepEqual(yield* carry(() => sent), [3, 3]);
    assert.deepEqual(yield* carry((crane) => Effect.andThen(crane.clearStatistics, sent)), [0, 6]);
    yield* carry(() => Effect.void);
    assert.equal((yield* server.reload({ ...settings, window: 3 })).replaced.length, 2);
    assert.deepEqual(yield* carry(() => sent), [3, 12]);
    yield* server.reload({ ...settings, links: [] });
    yield* Effect.sleep("5 seconds");
    yield* server.reload(settings);
    assert.deepEqual(yield* sent, [0, 12]);
    assert.match(
      formatMetrics(yield* monitor.report(server)),
      /messages_total\{link="0.0",direction="sent"\} 12$/m,
    );
  }));

test("the frames kept are those that a full decoding of a noisy line finds", () =>
  watched("sim:a?delay=1ms&rate=56000&ber=5e-4&seed=3", function* ({ monitor, server, tapped, startBoth }) {
    const sessions = yield* startBoth;
    yield* Effect.forEach(sessions, (session) => session.sendAll(numbered(30, 0, 300)), { concurrency: 2 });
    const frames = (yield* monitor.frames(server, "0.0")).map(
      ({ direction, text }) => `${direction} ${text}`,
    );
    const only = (direction, list) => list.filter((text) => text.startsWith(direction));
    assert.equal(frames.length, 64);
    assert.deepEqual(only("sent", frames), only("sent", tapped).slice(-only("sent", frames).length));
    assert.ok(only("received", frames).every((text) => tapped.includes(text)));
    assert.match(frames.join("\n"), /received DATA num=\d+ resp=\d+: /);
  }));

test("a link whose socket has no program is down and comes first, and its losses outlast a reload", async () => {
  const port = await freePort();
  const links = [
    { board: 0, link: 0, line: "sim:a" },
    {
      name: "scale",
      board: 0,
      link: 1,
      line: "sim:a",
      socket: `tcp-listen://127.0.0.1:${port}`,
      framing: "lines",
      maxSendSize: 4,
    },
  ];
  const settings = { listen: { host: "127.0.0.1", port: 0 }, links };
  await Effect.gen(function* () {
    const monitor = new Monitor(yield* Effect.clock, () => false);
    const server = yield* makeServer(settings, monitor.hooks);
    const shows = (pattern, format = statusTable) =>
      Effect.promise(() => until(() => pattern.test(format(Effect.runSync(monitor.report(server))))));
    const peer = yield* Effect.provideService(Session.make({ link: 0 }), Board, server.board);
    yield* peer.start;
    yield* shows(/^Link.*\n0\.1 +scale +down .*no program is connected/);
    const program = connect(port, "127.0.0.1").resume();
    program.write("much too long\n");
    yield* shows(/^0\.1 +scale +running .*1 message dropped/m);
    program.end();
    yield* shows(/^ddcmp_link_up\{link="0.1"\} 0$/m, formatMetrics);
    yield* server.reload({ ...settings, window: 3 });
    yield* shows(/relay_messages_total\{link="0.1",direction="sent",outcome="dropped"\} 1$/m, formatMetrics);
  }).pipe(Effect.scoped, Effect.provide([layerLines, quietLogs]), Effect.runPromise);
});

test("a day's traffic keeps its size, and a late sample makes no spike", () => {
  const [day, minutes] = [new Traffic("day", 500), new Traffic("minutes", 500)];
  for (let now = 7500; now < 2 * DAY_MS; now += 7000)
    for (const traffic of [day, minutes]) traffic.add(now, { sent: 700, received: 0, errors: 1, downMs: 0 });
  assert.deepEqual(
    [day.report(0).sent, minutes.report(0).sent],
    [Array(289).fill(100), Array(121).fill(100)],
  );
  assert.ok(day.report(0).end - day.report(0).start >= DAY_MS);
  assert.equal(sum(minutes.report(0).errors), 18);
});

test("a link that flaps keeps the day's first changes and the latest, and counts the rest", () => {
  const log = new HealthLog();
  for (let since = 0; since < 1000; since++) log.add({ since });
  const changes = log.report(false);
  assert.deepEqual([changes.length, changes[0].since, changes.at(-1).since], [128, 0, 999]);
  assert.equal(sum(changes.map(({ omitted }) => omitted)), 1000 - 128);
  log.add({ since: DAY_MS + 1 });
  assert.equal(log.report(false)[0].since, 1);
});

test("status takes a lone number for a link, and a lone word for a host before a link", () => {
  const read = (...words) => readingsOf(...words).map(({ monitor, link }) => `${monitor} ${link}`);
  assert.deepEqual(read("1.3"), ["127.0.0.1 1.3"]);
  assert.deepEqual(read("crane"), ["crane undefined", "127.0.0.1 crane"]);
  assert.deepEqual(read("plant:80", "crane"), ["plant:80 crane"]);
  for (const url of ["8209", "127.1", "10.0.0.1", "localhost", "http://plant/"])
    assert.deepEqual(read(url), [`${url} undefined`]);
});
