import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { openSession } from "ddcmp";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { freePort, withTempFolder } from "../support/process.ts";
import { until } from "../support/until.ts";
import { withServer } from "./in-process.ts";

const FAST = "rate=100000000";
const text = (message) => new TextDecoder().decode(message);
const link = (number, cable, more) => ({
  name: `link${number}`,
  board: 0,
  link: number,
  line: `sim:${cable}?${FAST}`,
  ...more,
});
const started = async (server, ...links) => {
  const sessions = await Promise.all(links.map((link) => openSession({ server, link })));
  await Promise.all(sessions.map((session) => session.start()));
  return sessions;
};
const socketPort = async (log, name) =>
  Number(
    (
      await until(() =>
        [...log().matchAll(new RegExp(`listening on 127.0.0.1:(\\d+).*name=${name}`, "g"))].at(-1),
      )
    )[1],
  );
const occupy = async () => {
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  return { port: squatter.address().port, leave: () => squatter.close() };
};

test("a link with a socket needs no client, shows in the snapshot, and refuses one", async () => {
  const links = [link(0, "x", { name: "crane", socket: "tcp-listen://0", framing: "lines" }), link(1, "x")];
  const log = await withServer({ links }, async ({ server, address, log, snapshot }) => {
    const [peer] = await started(address, 1);
    const program = connect(await socketPort(log, "crane"), "127.0.0.1");
    program.write("STATUS\r\n");
    assert.equal(text(await peer.receive()), "STATUS");
    await peer.send("OK");
    assert.equal(text((await once(program, "data"))[0]), "OK\n");
    const { name, owner, health, status } = snapshot("0.0");
    assert.deepEqual(
      [name, owner, health.up, status.counters.messagesReceived],
      ["crane", "tcp-listen://0", true, 1],
    );
    assert.equal(
      server
        .links()
        .find(({ relay }) => relay)
        .relay.farEnd().ready,
      true,
    );
    await assert.rejects(
      openSession({ server: address, link: 0 }),
      /relays it to a socket or a broker.*-104/,
    );
    program.end();
    await until(() => /disconnected/.test(log()));
    await peer.send("unread");
    await peer.close();
  });
  assert.match(log, /it is relayed to tcp-listen:\/\/0, and takes no client/);
  assert.match(log, /INFO link up .*name=crane/);
  assert.match(log, /WARN relay stopped .*delivered=1 dropped=1 .*name=crane/);
});

test("a line or socket that cannot be opened is down and is tried again, while the others run", async () => {
  const [line, socket] = [await occupy(), await occupy()];
  const links = [
    link(0, "x"),
    link(1, "x", { socket: `tcp-listen://${socket.port}`, framing: "raw" }),
    { ...link(2), line: `tcp-listen://127.0.0.1:${line.port}` },
    { ...link(3), line: "serial:/dev/no-such-adapter" },
  ];
  await withServer({ links }, async ({ server, address, log, snapshot }) => {
    for (const number of ["0.2", "0.3"]) assert.equal(snapshot(number).health.cause, "no-carrier");
    assert.match(snapshot("0.3").health.message, /no-such-adapter/);
    assert.match(
      server
        .links()
        .find(({ relay }) => relay)
        .relay.farEnd().detail,
      /the port is in use/,
    );
    const [peer] = await started(address, 0);
    await peer.send("held");
    const early = await openSession({ server: address, link: 2 });
    const starting = early.start();
    await until(() => /WARN link down .*name=link3/.test(log()));
    line.leave();
    // The line opens at its second try, by when the socket has had its own.
    await until(() => /line opened .*name=link2/.test(log()));
    assert.equal(log().match(/the port is in use; trying again/g).length, 1);
    socket.leave();
    const program = connect(await socketPort(log, "link1"), "127.0.0.1");
    assert.equal(text((await once(program, "data"))[0]), "held");
    program.destroy();
    const far = await openSession({ line: `tcp://127.0.0.1:${line.port}` });
    await Promise.all([far.start(), starting]);
    await far.send("late");
    assert.equal(text(await early.receive()), "late");
    await Promise.all([far, early, peer].map((session) => session.close()));
  });
});

test("reloads add, replace and remove links, and those that did not change lose nothing", () => {
  const steady = [link(0, "x"), link(1, "x", { socket: "tcp-listen://0", framing: "lines" })];
  return withServer(
    { links: [...steady, link(2, "y"), link(3, "y")] },
    async ({ address, log, reload, snapshot }) => {
      const [peer, doomed, other] = await started(address, 0, 2, 3);
      const program = connect(await socketPort(log, "link1"), "127.0.0.1");
      program.pipe(program);
      let [isReloading, echoed] = [true, 0];
      const traffic = (async () => {
        for (; isReloading || echoed < 5; echoed++) {
          await peer.send(`${echoed}`);
          assert.equal(text(await peer.receive()), `${echoed}`);
        }
      })();
      await other.send("last words");
      const far = { ...link(0, "z"), board: 2 };
      assert.deepEqual(
        await reload({ links: [...steady, link(2, "y", { window: 3 }), far], bufferSize: 2000 }),
        {
          added: ["2.0"],
          replaced: ["0.2"],
          removed: ["0.3"],
          needRestart: ["bufferSize"],
        },
      );
      assert.equal(text(await doomed.receive()), "last words");
      await assert.rejects(doomed.receive(), { reason: "lost" });
      assert.deepEqual([snapshot("0.3"), snapshot("2.0").name], [undefined, "link0"]);
      await (await openSession({ server: address, link: 2 })).close();
      for (let round = 0; round < 10; round++)
        await reload({ links: [...steady, link(2, "y", round % 2 ? { socket: "udp-listen://0" } : {})] });
      isReloading = false;
      await traffic;
      assert.equal(snapshot("0.1").status.counters.messagesReceived, echoed);
      assert.doesNotMatch(log(), /link down .*name=link0 *$|disconnected/);
      program.destroy();
      await Promise.all([peer, doomed, other].map((session) => session.close()));
    },
  );
});

test("a reload that cannot be carried out leaves everything as it was", async () => {
  const taken = await occupy();
  const runs = [];
  const addOn = {
    uses: ({ httpHost }) => httpHost,
    start: (_, { httpHost: [name] }) =>
      name === "bad" ? Effect.fail({ message: "no good" }) : Effect.sync(() => runs.push(name)),
  };
  const settings = {
    listen: { host: "127.0.0.1", port: await freePort() },
    httpHost: ["old"],
    links: [link(0, "x")],
  };
  await withServer(
    settings,
    async ({ server, address, reload }) => {
      const session = await openSession({ server: address });
      for (const [change, pattern] of [
        [{ listen: { host: "127.0.0.1", port: taken.port } }, /the address is in use/],
        [{ httpHost: ["bad"], allow: ["127.0.0.2"] }, /no good/],
        [{ links: [link(0, "x", { window: 999 })] }, /window must be/],
      ]) {
        assert.match((await reload({ ...settings, links: [], ...change })).message, pattern);
        assert.equal(server.settings().links.length, 1);
        await session.statusReport();
        await assert.rejects(openSession({ server: address }), /-104/);
      }
      assert.deepEqual(runs, ["old", "old"]);
      await session.close();
    },
    { addOns: [addOn] },
  ).finally(taken.leave);
});

test("a section's own rate, window, reply timer and keepalive hold, for a client's link and a relayed one", () => {
  const tuning = { rate: 1_000_000, window: 2, keepalive: Duration.millis(20) };
  const links = [
    { ...link(0), line: "sim:x", ...tuning },
    { ...link(1), line: "sim:x", ...tuning, socket: "tcp-listen://0", ack: "delivered" },
  ];
  return withServer({ links, window: 50, replyTimer: Duration.millis(20) }, async ({ address, snapshot }) => {
    const [peer] = await started(address, 0);
    await until(() => ["0.0", "0.1"].some((number) => snapshot(number).status.counters.repsSent > 1));
    const sending = peer.sendAll(["1", "2", "3", "4"]).catch(() => {});
    await until(() => snapshot("0.0").status.counters.naksReceived.noBuffer > 1);
    const { line, outstanding, queued } = snapshot("0.0").status;
    assert.deepEqual(
      [line.rate, outstanding <= 2, queued, snapshot("0.1").status.counters.messagesReceived],
      [1_000_000, true, 4, 2],
    );
    await peer.close();
    await sending;
  });
});

test("two sections share a line that opens late, and a reload of one leaves the other's station up", async () => {
  const taken = await occupy();
  const station = (number, line, role, more) => ({
    ...link(number),
    line: `${line}?role=${role}&station=${1 + (number % 2)}`,
    ...more,
  });
  const control = `tcp-listen://127.0.0.1:${taken.port}`;
  const tributaries = [2, 3].map((number) => station(number, `tcp://127.0.0.1:${taken.port}`, "tributary"));
  const controls = [0, 1].map((number) =>
    station(number, control, "control&select-timer=200ms", { socket: "udp-listen://0" }),
  );
  await withServer({ links: [...controls, ...tributaries] }, async ({ address, reload, snapshot }) => {
    assert.equal(snapshot("0.0").health.cause, "no-carrier");
    taken.leave();
    const peers = await started(address, 2, 3);
    await Promise.all(peers.map((peer) => peer.send("first")));
    const { since } = snapshot("0.0").health;
    const { replaced } = await reload({
      links: [controls[0], { ...controls[1], window: 3 }, ...tributaries],
    });
    await peers[0].send("second");
    const { health, status } = snapshot("0.0");
    assert.deepEqual([replaced, health.since, status.counters.messagesReceived], [["0.1"], since, 2]);
    await Promise.all(peers.map((peer) => peer.close()));
  });
});

test("a link that is slow to close delays neither another's replacement nor its stop, and reloads take turns", async () => {
  const gate = Effect.unsafeMakeLatch();
  const closed = [];
  const watchLink = ({ link }) =>
    Effect.addFinalizer(() =>
      link === 0 ? gate.await : Effect.sync(() => closed.push(link) === 2 && gate.unsafeOpen()),
    );
  const links = [0, 1].map((number) => link(number, "x", { socket: "udp-listen://0" }));
  const reloads = [];
  await withServer(
    { links },
    async ({ log, reload }) => {
      reloads.push(reload({ links, window: 3 }), reload({ links, window: 4 }));
      await until(() => log().match(/listening on.*name=link1/g).length === 2);
      // Link 0 closes only once the stop has closed the new link 1.
    },
    { watchLink },
  );
  const [first, second] = await Promise.all(reloads);
  assert.deepEqual(
    [closed, first.replaced, second.message],
    [[1, 1], ["0.0", "0.1"], "The server has stopped"],
  );
});

test("a link whose file is spoilt in the middle of a reload is tried again, and the others open", () =>
  withTempFolder(async (folder) => {
    const mqttCredentials = join(folder, "credentials");
    writeFileSync(mqttCredentials, "crane:secret");
    const watchLink = ({ link }) =>
      Effect.addFinalizer(() => Effect.sync(() => link === 5 && writeFileSync(mqttCredentials, "")));
    const broker = await occupy();
    const links = [
      link(0, "x", { mqtt: `mqtt://127.0.0.1:${broker.port}/plant`, mqttCredentials }),
      link(1, "x"),
    ];
    await withServer(
      { links: [link(5, "y")] },
      async ({ reload, log, snapshot }) => {
        assert.deepEqual((await reload({ links })).added, ["0.0", "0.1"]);
        assert.match(log(), /ERROR link cannot be set up.*does not hold USER:PASSWORD.*name=link0/);
        assert.equal(snapshot("0.1").name, "link1");
        writeFileSync(mqttCredentials, "crane:secret");
        await until(() => snapshot("0.0"));
      },
      { watchLink },
    ).finally(broker.leave);
  }));

test("a line that two sections share has the options of both, and a reload of either changes it", () => {
  const station = (number, more) =>
    link(number, "", { line: `sim:x?role=control&station=${number + 1}`, ...more });
  return withServer({ links: [station(0), station(1, { rate: 1200 })] }, async ({ reload, server }) => {
    const rates = () => server.links().map((served) => served.status().line.rate);
    const replacedBy = async (...links) => (await reload({ links })).replaced;
    assert.deepEqual(rates(), [1200, 1200]);
    assert.deepEqual(await replacedBy(station(0), station(1, { rate: 1200, window: 3 })), ["0.1"]);
    assert.deepEqual(await replacedBy(station(0), station(1, { rate: 2400 })), ["0.0", "0.1"]);
    assert.deepEqual(rates(), [2400, 2400]);
  });
});
