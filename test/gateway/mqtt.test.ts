import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { checkBridge, Line, Link, makeBridge, SimCable } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import mqtt from "mqtt";
import { MOSQUITTO, startMosquitto } from "../../tools/kill-gateway/mosquitto.ts";
import { issue, needsOpenssl } from "../support/certificates.ts";
import { freePort, withTempFolder } from "../support/process.ts";
import { until } from "../support/until.ts";
import { bytes, held } from "./support.ts";

const run = Effect.runPromise;
const needsBroker = { skip: !MOSQUITTO && "needs mosquitto" };
const OPEN = ["allow_anonymous true"];

/** A real broker, and a peer that confirms only when told, at the far end of a cable that `bridge` joins to the broker. */
const withBroker = (settingsIn, use) =>
  withTempFolder(async (folder) => {
    const [port, scope, clients] = [await freePort(), Effect.runSync(Scope.make()), []];
    const lines = settingsIn(folder);
    let broker = await startMosquitto(folder, port, lines);
    const crashBroker = async (signal = "SIGKILL", meanwhile = undefined) => {
      await broker.stop(signal);
      await meanwhile?.();
      broker = await startMosquitto(folder, port, lines);
    };
    const cable = await run(Scope.extend(SimCable.make({ rate: 10_000_000 }), scope));
    const making = Link.make({ acknowledge: "delivered", autoRestart: true, replyTimer: 100 });
    const peer = await run(Scope.extend(Effect.provideService(making, Line, cable.a), scope));
    Effect.runFork(Effect.ignore(peer.start));
    const notices = [];
    const said = (pattern) => until(() => pattern.test(notices.join("\n")));
    const bridge = async (options = {}, address = `mqtt://127.0.0.1:${port}/plant`) => {
      const own = await run(Scope.fork(scope, { _tag: "Sequential" }));
      const settings = {
        replyTimer: 100,
        patience: 50,
        notify: (notice) => notices.push(notice),
        ...options,
      };
      const made = await run(Scope.extend(makeBridge(cable.b, address, settings), own));
      return { ...made, stop: () => run(Scope.close(own, Exit.void)) };
    };
    const application = async (options = {}) => {
      const client = await mqtt.connectAsync({ host: "127.0.0.1", port, reconnectPeriod: 0, ...options });
      const got = { in: [], out: [], status: [], rejected: [] };
      clients.push(
        client
          .on("error", () => {})
          .on("message", (topic, payload) => got[topic.slice(6)].push(String(payload))),
      );
      const expiries = {};
      client.on("message", (topic, payload, { properties }) => {
        if (topic === "plant/status") expiries[JSON.parse(payload).cause] = properties?.messageExpiryInterval;
      });
      await client.subscribeAsync("plant/+", { qos: 1 });
      const status = (cause) => until(() => JSON.parse(got.status.at(-1) ?? "{}").cause === cause);
      const publish = (text, more) => client.publishAsync("plant/out", text, { qos: 1, ...more });
      return { got, status, publish, expiries };
    };
    const take = async (confirms = true) => {
      const message = await run(peer.receive);
      if (confirms) await run(peer.confirm(1));
      return Buffer.from(message).toString();
    };
    const send = (...texts) => run(peer.sendAll(texts.map(bytes)));
    try {
      await use({ folder, port, broker, crashBroker, peer, bridge, application, take, send, said });
    } finally {
      await run(Scope.close(scope, Exit.void));
      for (const client of clients) client.end(true);
      await broker.stop();
    }
  });

test(
  "messages cross both ways in order, past the limits on those in flight, and health is retained",
  needsBroker,
  () =>
    withBroker(
      () => OPEN,
      async ({ bridge, application, take, send, said }) => {
        const { stop } = await bridge({ name: "crane", window: 100 });
        await send("unheard");
        await said(/nobody subscribes to plant\/in/);
        const { got, status, publish, expiries } = await application({ protocolVersion: 5 });
        await status("running");
        assert.deepEqual(
          { ...JSON.parse(got.status.at(-1)), since: 0, message: "" },
          { name: "crane", up: true, cause: "running", since: 0, message: "" },
        );
        const texts = Array.from({ length: 100 }, (_, index) => `${index}`);
        for (const text of texts) await publish(text);
        // None of those is confirmed yet, and that does not hold up the other direction.
        await send(...texts);
        for (const text of texts) assert.equal(await take(), text);
        await until(() => got.in.length === texts.length);
        assert.deepEqual(got.in, texts);
        await stop();
        await status("stopped");
        // A broker that crashes publishes no will, so only a status that says down may stay for ever.
        assert.deepEqual(
          [expiries.running > 0 && expiries.running <= 90, expiries.stopped],
          [true, undefined],
        );
      },
    ),
);

test(
  "the broker keeps what the peer has not acknowledged, and what comes while the bridge is away",
  needsBroker,
  () =>
    withBroker(
      () => OPEN,
      async ({ bridge, application, take, peer }) => {
        const { status, publish } = await application();
        await publish("stale", { retain: true });
        const first = await bridge();
        await status("running");
        await publish("one", { retain: true });
        await publish("two");
        assert.deepEqual([await take(), await take(false)], ["one", "two"]);
        await until(() => first.report().flows[1].delivered === 1);
        await first.stop();
        assert.equal(first.report().flows[1].repeated, 1);
        await publish("three");
        await bridge();
        await until(async () => (await run(peer.status)).unread > 0);
        // This is for the "two" of the last run, so it acknowledges nothing.
        await run(peer.confirm(1));
        assert.deepEqual([await take(), await take()], ["two", "three"]);
      },
    ),
);

test("an empty or overlong message is counted and set aside, and blocks nothing", needsBroker, () =>
  withBroker(
    () => OPEN,
    async ({ bridge, application, take, said }) => {
      const { got, status, publish } = await application();
      const first = await bridge({ maxSendSize: 5 });
      await status("running");
      for (const text of ["a", "", "too long", "b"]) await publish(text);
      await publish("c", { qos: 0 });
      assert.deepEqual([await take(), await take(), await take()], ["a", "b", "c"]);
      await until(() => held(first.report().flows[1]) === 0 && got.rejected.length > 0);
      await first.stop();
      await said(/1 message dropped: longer than 5 bytes/);
      assert.deepEqual([first.report().flows[1].dropped, got.rejected], [2, ["too long"]]);
      await bridge();
      await publish("d");
      assert.equal(await take(), "d");
    },
  ),
);

for (const limit of ["message_size_limit 400", "max_packet_size 400"]) {
  test(`a message past the broker's ${limit} is not acknowledged, and none overtakes it`, needsBroker, () =>
    withBroker(
      () => [...OPEN, limit],
      async ({ bridge, application, send, said, peer }) => {
        const { got, status } = await application();
        const { farEnd } = await bridge();
        send("first", "x".repeat(500), "third").catch(() => {});
        await said(/refuses a message of 500 bytes on plant\/in/);
        await status("broker-refuses");
        assert.deepEqual([got.in, (await run(peer.status)).queued, farEnd().ready], [["first"], 2, false]);
      },
    ),
  );
}

test("a publish that is not authorised is tried again, and arrives once it is", needsBroker, () => {
  const rules = (folder, text) => {
    writeFileSync(join(folder, "acl"), `topic read plant/#\ntopic write plant/status\n${text}`);
    return `acl_file ${join(folder, "acl")}`;
  };
  return withBroker(
    (folder) => [...OPEN, rules(folder, "")],
    async ({ folder, broker, bridge, application, send, said }) => {
      const { got } = await application();
      await bridge();
      const sent = send("1", "2", "3");
      await said(/refuses a message of 1 bytes? on plant\/in \(Not authorized\)/);
      rules(folder, "topic write plant/in\n");
      broker.stop("SIGHUP");
      await sent;
      await until(() => got.in.length >= 3);
      assert.deepEqual(got.in, ["1", "2", "3"]);
    },
  );
});

test("a cut connection publishes the will, and a broker without MQTT 5 is still used", needsBroker, () =>
  withBroker(
    () => OPEN,
    async ({ port, bridge, application, send, take, said }) => {
      const sockets = [];
      // It refuses version 5 as a 3.1.1 broker does, and passes any other on.
      const older = createServer((socket) =>
        socket
          .on("error", () => {})
          .once("data", (first) => {
            if (first[first.indexOf("MQTT") + 4] === 5) return socket.end(Buffer.of(0x20, 2, 0, 1));
            const onward = connect(port, "127.0.0.1").on("error", () => {});
            sockets.push(socket, onward);
            onward.write(first);
            socket.pipe(onward).pipe(socket);
          }),
      );
      await new Promise((resolve) => older.listen(0, "127.0.0.1", resolve));
      const { got, status, publish } = await application();
      try {
        await publish("stale", { retain: true });
        await bridge({}, `mqtt://127.0.0.1:${older.address().port}/plant`);
        await said(/lacks MQTT 5/);
        await status("running");
        await Promise.all([send("up"), publish("down")]);
        assert.equal(await take(), "down");
        await until(() => got.in.includes("up"));
      } finally {
        older.close();
        for (const socket of sockets) socket.destroy();
      }
      await status("offline");
    },
  ),
);

test("TLS and credentials come from files, which are read again at each call, and a spoilt one is passed over", {
  skip: needsBroker.skip || needsOpenssl.skip,
}, () => {
  const files = {};
  return withBroker(
    (folder) => {
      files.ca = issue(folder, "ca");
      [files.broker, files.client] = ["broker", "client"].map((name) =>
        issue(folder, name, { ca: files.ca }),
      );
      execFileSync("mosquitto_passwd", ["-c", "-b", join(folder, "users"), "crane", "se:cret"]);
      const tls = [`cafile ${files.ca.cert}`, `certfile ${files.broker.cert}`, `keyfile ${files.broker.key}`];
      return [...tls, "require_certificate true", `password_file ${join(folder, "users")}`];
    },
    async ({ folder, port, bridge, crashBroker, send, said }) => {
      const [address, mqttCredentials] = [`mqtts://127.0.0.1:${port}/plant`, join(folder, "credentials")];
      const options = { mqttCredentials, mqttCert: files.client.cert, mqttKey: files.client.key };
      writeFileSync(mqttCredentials, "crane:wrong\n");
      const distrustful = await bridge({ ...options, mqttCa: issue(folder, "other").cert }, address);
      await said(/certificate.*dialling again/i);
      await distrustful.stop();
      await bridge({ ...options, mqttCa: files.ca.cert }, address);
      await said(/the broker refuses us: Not authorized/);
      writeFileSync(mqttCredentials, "\uFEFFcrane:se:cret\r\n");
      await until(() =>
        send("in").then(
          () => true,
          () => false,
        ),
      );
      await crashBroker("SIGTERM", () => writeFileSync(mqttCredentials, ""));
      await send("again");
      await said(/does not hold USER:PASSWORD.*using what the files held before/);
    },
  );
});

test("bad settings are refused with their cause, and a password is never shown", () =>
  withTempFolder(async (folder) => {
    const file = join(folder, "credentials");
    writeFileSync(file, "crane\nhunter2\nmore\n");
    for (const [address, options, pattern] of [
      ["mqtt://crane:hunter2@127.0.0.1/plant", {}, /file of credentials/],
      ["mqtt://127.0.0.1/plant?password=hunter2", {}, /file of credentials/],
      ["mqtt://127.0.0.1", {}, /must be mqtt:\/\/HOST/],
      ["mqtt://127.0.0.1/plant/#", {}, /no \+ or #/],
      ["mqtt://127.0.0.1/plant", { mqttCredentials: file }, /does not hold USER:PASSWORD/],
      ["mqtt://127.0.0.1/plant", { mqttCredentials: `${file}2` }, /there is no such file/],
      ["mqtt://127.0.0.1/plant", { mqttCa: file }, /need an mqtts/],
      ["mqtts://127.0.0.1/plant", { mqttCa: file }, /does not hold a certificate/],
      [
        "mqtt://127.0.0.1/plant",
        { acknowledge: "received" },
        /always acknowledged when it has been delivered/,
      ],
      ["mqtt://127.0.0.1/plant", { framing: "lines" }, /needs a socket/],
      ["tcp-listen://0", { mqttCredentials: file }, /need a broker/],
    ]) {
      const { message } = await run(Effect.flip(checkBridge(address, options)));
      assert.match(message, pattern);
      assert.doesNotMatch(message, /hunter2/);
    }
  }));

const SAVING = [...OPEN, "persistence true", "autosave_on_changes true", "autosave_interval 1"];

for (const [what, settings, restartsBridge] of [
  ["that a crashed broker has lost is still passed on", OPEN, false],
  ["that a crashed broker sends again is passed on once", SAVING, false],
  ["that waits for the line outlives both the broker and the bridge", SAVING, true],
]) {
  test(`a message ${what}`, needsBroker, () =>
    withBroker(
      () => settings,
      async ({ bridge, application, crashBroker, peer, take }) => {
        await run(peer.stop());
        const { got, publish } = await application();
        const first = await bridge();
        await until(() => /silence|no-carrier/.test(got.status.at(-1)));
        const statuses = got.status.length;
        await publish("one");
        await until(() => got.status.length > statuses);
        // Its answer to a later packet shows that the broker has saved.
        await application();
        await crashBroker();
        if (restartsBridge) await first.stop().then(() => bridge());
        const again = await application();
        await until(
          () =>
            /silence|no-carrier/.test(again.got.status.at(-1)) && (restartsBridge || first.farEnd().ready),
        );
        await run(peer.start);
        await again.status("running");
        await again.publish("two");
        assert.deepEqual([await take(), await take()], ["one", "two"]);
      },
    ),
  );
}

test(
  "a new message with the bytes and packet ID of one that a crashed broker lost is sent too",
  needsBroker,
  () =>
    withBroker(
      () => OPEN,
      async ({ bridge, application, crashBroker, peer, take }) => {
        await run(peer.stop());
        const { report } = await bridge();
        const publishOnce = async () => {
          const { got, publish } = await application();
          await until(() => /silence|no-carrier/.test(got.status.at(-1)));
          await publish("step");
          return publish;
        };
        await publishOnce();
        await until(() => report().flows[1].taken === 1);
        await crashBroker();
        await (await publishOnce())("end");
        await run(peer.start);
        assert.deepEqual([await take(), await take(), await take()], ["step", "step", "end"]);
      },
    ),
);

test(
  "a repeat is followed by all that followed it, so that the last command stays the last",
  needsBroker,
  () =>
    withBroker(
      () => SAVING,
      async ({ bridge, application, crashBroker, take }) => {
        const { status, publish } = await application();
        const { report } = await bridge();
        await status("running");
        for (const text of ["hoist", "stop"]) await publish(text);
        await until(() => report().flows[1].taken === 2);
        await crashBroker("SIGTERM", async () => {
          assert.equal(await take(), "hoist");
          await until(() => report().flows[1].delivered === 1);
        });
        const again = await application();
        await again.publish("end");
        // The first "stop" must still be unconfirmed when the broker repeats it.
        await until(() => report().flows[1].taken === 5);
        for (const text of ["stop", "hoist", "stop", "end"]) assert.equal(await take(), text);
      },
    ),
);
