import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as TestClock from "effect/TestClock";
import * as TestContext from "effect/TestContext";
import { issue, needsOpenssl } from "../../../test/support/certificates.ts";
import { ROOT, withTempFolder } from "../../../test/support/process.ts";
import { layerLines } from "../lines.ts";
import { checkServer } from "./check-server.ts";
import { planLink } from "./link-plan.ts";
import { parseServerFile, readServerFile } from "./server-file.ts";

const check = (reading) =>
  Effect.flatMap(reading, ({ config }) => checkServer(config)).pipe(
    Effect.provide(layerLines),
    Effect.merge,
    Effect.runPromise,
  );
const link = (more, line = "sim:x") => `a { portNo = 0; line = "${line}";\n${more} }`;

test("each fault in a file is one line, with its place", async () => {
  for (const [text, pattern] of [
    ['main { listen = "0.0.0.0:0"; }', /^f:1:17: .*no authentication.*--allow/],
    ['main { allow = "300.1.1.1"; }', /^f:1:16: .*not an IP address/],
    ['main { tlsCert = "missing.pem"; }', /^f:1:18: .*certificate and its key/],
    ['main { tlsCa = "missing.pem"; }', /^f:1:16: Cannot read .*missing.pem/],
    ['main { codes = "missing.h"; }', /^f:1:16: missing.h/],
    ['main { http = "0.0.0.0:0"; }', /^f:1:15: .*no authentication/],
    ['main { boards = 1; }\na { boardNo = 1; portNo = 0; line = "sim:x"; }', /^f:2:15: link 1.0 needs more/],
    [link("", "nowhere"), /^f:1:24: .*The forms are/],
    [link("", "serial:/dev/x?rat=1"), /^f:1:24: .*unknown option "rat"/],
    [link("", "tcp://127.0.0.1"), /^f:1:24: Bad line address/],
    [link("rate = 300;", "serial:/dev/x?rate=9600"), /^f:1:24: .*rate is given twice/],
    [link('replyTimer = "0";'), /^f:2:14: replyTimer must be a time from 1ms/],
    [link('soket = "x";'), /^f:2:1: unknown parameter "soket"/],
    [link('socket = "9000";'), /^f:2:10: socket must be tcp-listen/],
    [link('socket = "tcp-listen://0.0.0.0:9000";'), /^f:2:10: .*no authentication/],
    [link('framing = "lines";'), /^f:2:11: framing needs socket or mqtt/],
    [
      link('acceptSync = "yes"; socket = "tcp-listen://0";'),
      /^f:2:14: acceptSync is for a link that clients use/,
    ],
    [link('mqtt = "mqtt://127.0.0.1/a"; socket = "tcp-listen://0";'), /^f:2:8: .*not both/],
    [link('mqtt = "mqtt://me:hunter2@127.0.0.1/a";'), /^f:2:8: mqtt must be (?!.*hunter2)/],
    [link('mqtt = "mqtt://127.0.0.1/a";\nmqttCredentials = "none";'), /^f:3:19: Cannot read none/],
    [
      `${link('socket = "tcp-listen://9000";')}\nb { portNo = 1; line = "sim:x"; socket = "tcp-listen://127.0.0.1:9000"; }`,
      /^f:3:42: link a has tcp-listen:\/\/127.0.0.1:9000 already/,
    ],
    [`${link("", "serial:/dev/x")}\nb { portNo = 1; line = "serial:/dev/x"; }`, /^f:3:24: link a has serial/],
    [
      `${link("", "serial:/dev/x")}\nb { portNo = 1; line = "serial:/dev/x?rate=300"; }`,
      /^f:3:24: link a has serial/,
    ],
    [
      `${link("", "serial:/dev/x?role=control&station=1")}\nb { portNo = 1; line = "serial:/dev/x?station=1&role=control"; }`,
      /^f:3:24: link a has station 1 of this line already/,
    ],
    [link('socket = "tcp-listen://9000";', "tcp-listen://9000"), /^f:2:10: link a has tcp-listen/],
    [
      link('socket = "udp://127.0.0.1:9?listen=9000";', "udp://127.0.0.1:8?listen=9000"),
      /^f:2:10: link a has udp-listen/,
    ],
    [link('socket = "tcp-listen://8208";'), /^f:2:10: listen has tcp-listen:\/\/127.0.0.1:8208 already/],
    ["main { listen = 9000; http = 9000; }", /^f:1:30: listen has tcp-listen/],
    [
      'main { snmpCommunity = "hunter2"; snmpCommunity = "b"; }',
      /^f:1:35: snmpCommunity is already "...", on line 1/,
    ],
    ['main { snmpCommunity "hunter2"; }', /^f:1:22: expected = after "snmpCommunity", not "..."$/],
    [link('socket = "mqtt://me:hunter2@127.0.0.1/a";'), /^f:2:10: socket must be .*, not "..."$/],
    ...[
      ["role=control&station=5", "role=tributary&station=6", "has serial:/dev/x already"],
      ["role=control&station=5", "duplex=half", "has serial:/dev/x already"],
      ["role=control&station=5", "station=05&role=Control", "has station 05 of this line already"],
      ["role=control&station=5&rate=300", "role=control&station=6&rate=600", "gives this line rate=300"],
    ].map(([a, b, words]) => [
      `${link("", `serial:/dev/x?${a}`)}\nb { portNo = 1; line = "serial:/dev/x?${b}"; }`,
      new RegExp(`^f:3:24: link a ${words}`),
    ]),
  ]) {
    const { message } = await check(parseServerFile(text, "f"));
    assert.match(message ?? `${text} was accepted`, pattern);
    assert.equal(message.split("\n").length, 1, message);
  }
  assert.match((await check(readServerFile("missing.cfg"))).message, /missing.cfg.*no such file/);
});

test("a check opens nothing, and takes the manual's example and two stations on one line", async () => {
  const station = (number) =>
    `s${number} { portNo = ${number}; line = "serial:/dev/none?role=control&station=${number}"; rate = 1200; }`;
  assert.deepEqual(await check(parseServerFile(station(1) + station(2), "f")), []);
  assert.deepEqual(await check(readServerFile(join(ROOT, "docs/examples/serve.cfg"))), []);
});

test("a relayed link has a keepalive unless that is off, and a client's link has none", () => {
  const keepalive = (main, section) => {
    const { config } = parseServerFile(`main { ${main} } ${link(section)}`, "f").right;
    return Duration.toMillis(planLink(config.links[0], config).keepalive ?? Duration.infinity);
  };
  const [socket, own] = ['socket = "tcp-listen://0";', "keepalive = 1s;"];
  assert.deepEqual(
    [
      keepalive("", socket),
      keepalive(own, socket),
      keepalive(own, `${socket} keepalive = off;`),
      keepalive("", ""),
    ],
    [10_000, 1000, Infinity, Infinity],
  );
});

test("a flag replaces a section's line, and keeps the rest of it", async () => {
  const flags = { window: 3, allow: [], links: [{ board: 0, link: 0, line: "sim:y" }] };
  const { config } = await Effect.runPromise(readServerFile(join(ROOT, "docs/examples/serve.cfg"), flags));
  assert.deepEqual([config.window, config.links[0].name, config.links[0].line], [3, "pdp11", "sim:y"]);
});

test("a certificate draws a warning before it is valid, in its last 30 days, and after", needsOpenssl, () =>
  withTempFolder(async (folder) => {
    const { cert: tlsCert, key: tlsKey } = issue(folder, "plant", { days: 100 });
    const after = (days) =>
      Effect.zipRight(
        TestClock.setTime(Date.now() + days * 86_400_000),
        checkServer({ tlsCert, tlsKey }),
      ).pipe(Effect.provide([layerLines, TestContext.TestContext]), Effect.runPromise);
    assert.deepEqual(await after(69), []);
    assert.match((await after(-1))[0], /is not valid before/);
    assert.match((await after(71))[0], /^the certificate "CN=plant" in .*plant.pem expires soon, on \d{4}-/);
    assert.match((await after(101))[0], /expired on/);
  }),
);
