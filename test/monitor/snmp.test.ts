import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { checkServer, layerLines, openSession } from "ddcmp";
import * as Effect from "effect/Effect";
import {
  findProgram,
  freePort,
  RUNTIME,
  startCli,
  startProcess,
  withTempFolder,
} from "../support/process.ts";
import { until } from "../support/until.ts";

const skip = !["snmpwalk", "snmptrapd"].every(findProgram) && "snmpwalk and snmptrapd are not installed";

const freeUdpPort = () =>
  new Promise((resolve) => {
    const socket = createSocket("udp4");
    socket.bind(0, "127.0.0.1", () => {
      const { port } = socket.address();
      socket.close(() => resolve(port));
    });
  });

/** Deno has no AES-CFB. */
const ENCRYPTS = RUNTIME !== "deno";
const V2 = ["-v2c", "-c", "plant"];
const v3 = (password) => [
  "-v3",
  "-u",
  "ops",
  "-l",
  ENCRYPTS ? "authPriv" : "authNoPriv",
  "-a",
  "SHA-256",
  "-A",
  password,
  "-x",
  "AES",
  "-X",
  "two words",
];

test(
  "Debian's tools walk the MIBs by each version, cannot write, and get traps before and after a reload",
  { skip },
  () =>
    withTempFolder(async (folder) => {
      const [port, snmp, trap] = [await freePort(), await freeUdpPort(), await freeUdpPort()];
      const env = { MIBS: "", SNMPCONFPATH: folder, SNMP_PERSISTENT_DIR: folder };
      const write = (name, text) => writeFileSync(join(folder, name), text);
      const configure = (user) =>
        write(
          "server.cfg",
          `main { listen = "${port}"; snmp = "127.0.0.1:${snmp}"; snmpCommunity = "plant"; snmpTrap = "127.0.0.1:${trap}"; ${user} }
         crane { portNo = 0; line = "sim:a?rate=56000"; }
         hoist { boardNo = 1; portNo = 2; line = "sim:a"; }`,
        );
      const ask = async (tool, who, ...words) => {
        const command = [
          findProgram(tool),
          "-On",
          "-t",
          "10",
          "-r",
          "0",
          ...who,
          `127.0.0.1:${snmp}`,
          ...words,
        ];
        const { stdout, stderr } = await startProcess(command, { env }).done;
        return stdout + stderr.replace(/^Created directory.*\n/gm, "");
      };
      configure("");
      const server = startCli(["serve", join(folder, "server.cfg")]);
      const sessions = [];
      let receiver = { stop: () => {} };
      try {
        const [, engine] = await server.waitFor(/engineID=(\w+)/);
        write(
          "traps.conf",
          `authCommunity log plant\ncreateUser -e 0x${engine} ops SHA-256 first-secret AES "two words"\nauthUser log ops ${ENCRYPTS ? "priv" : "auth"}\n`,
        );
        const options = [
          "-f",
          "-Lo",
          "-On",
          "-n",
          "-C",
          "-c",
          join(folder, "traps.conf"),
          "--disableAuthorization=no",
        ];
        receiver = startProcess([findProgram("snmptrapd"), ...options, "-X", `udp:127.0.0.1:${trap}`], {
          env,
        });
        await Promise.all([receiver.waitFor(/NET-SNMP version/), server.waitFor(/Listening on/)]);
        for (const place of [{ link: 0 }, { board: 1, link: 2 }])
          sessions.push(await openSession({ server: `${port}`, ...place }));
        await Promise.all(sessions.map((session) => session.start()));
        await sessions[0].send(new Uint8Array(200));
        await receiver.waitFor(/1\.1\.5\.4\t.*2\.2\.1\.1\.19 = INTEGER: 19\t.*2\.2\.1\.8\.19 = INTEGER: 1\t/);

        const walk = await ask("snmpwalk", V2, ".1");
        for (const line of [
          "2.1.0 = INTEGER: 2",
          "2.2.1.5.1 = Gauge32: 56000",
          "2.2.1.8.1 = INTEGER: 1",
          "2.2.1.10.19 = Counter32: 200",
          "31.1.1.1.10.1 = Counter64: 200",
          '31.1.1.1.18.19 = STRING: "hoist"',
          "10.33.5.1.3.1.6 = INTEGER: 2",
          "10.33.6.1.3.19.4 = INTEGER: 2",
          "18.7.2.1.8.19 = INTEGER: 0",
        ])
          assert.ok(walk.includes(`.1.3.6.1.2.1.${line}\n`), `${line} is not in\n${walk}`);
        const oids = (text) => text.match(/^\S+(?= = (?!No more))/gm);
        assert.deepEqual(oids(await ask("snmpbulkwalk", [...V2, "-Cr1000"], ".1")), oids(walk));
        assert.deepEqual(
          oids(await ask("snmpwalk", ["-v1", "-c", "plant"], ".1")),
          oids(walk.replace(/^.*Counter64.*\n/gm, "")),
        );
        assert.match(
          await ask("snmpget", V2, ".1.3.6.1.2.1.2.2.1.8.2", ".1.3.6.1.9"),
          /No Such Instance.*No Such Object/s,
        );
        assert.match(await ask("snmpset", V2, ".1.3.6.1.2.1.2.2.1.7.1", "i", "2"), /notWritable/);
        assert.match(
          await ask("snmpget", ["-v2c", "-c", "public", "-t", "0.1"], ".1.3.6.1.2.1.1.1.0"),
          /Timeout/,
        );
        await server.waitFor(/SNMP request refused.*its community is wrong/);

        write("secrets", `SHA-256 first-secret\r\n${ENCRYPTS ? "AES two words\r\n" : ""}`);
        configure('snmpUser = "ops"; snmpSecrets = "secrets";');
        server.stop("SIGHUP");
        await server.waitFor(/message=reloaded/);
        assert.deepEqual(oids(await ask("snmpbulkwalk", v3("first-secret"), ".1")), oids(walk));
        assert.match(
          await ask("snmpget", [...v3("wrong-secret"), "-t", "0.2"], ".1.3.6.1.2.1.1.1.0"),
          /Timeout/,
        );
        await sessions[0].stop();
        await receiver.waitFor(/1\.1\.5\.3\t.*2\.2\.1\.7\.1 = INTEGER: 2\t.*2\.2\.1\.8\.1 = INTEGER: 2\t/);
        await until(async () => /INTEGER: 2/.test(await ask("snmpget", V2, ".1.3.6.1.2.1.2.2.1.8.1")));
      } finally {
        await Promise.all(sessions.map((session) => session.close()));
        await Promise.all([server.stop(), receiver.stop()]);
      }
    }),
);

test("SNMP settings that cannot work are refused, and no password is quoted", () =>
  withTempFolder(async (folder) => {
    const [snmp, snmpSecrets] = [{ host: "127.0.0.1", port: 0 }, join(folder, "secrets")];
    const refusal = (settings) =>
      checkServer(settings)
        .pipe(Effect.flip, Effect.provide(layerLines), Effect.runPromise)
        .then(({ message }) => message);
    assert.match(await refusal({ snmp }), /needs snmpCommunity or snmpUser/);
    assert.match(await refusal({ snmpCommunity: "plant" }), /needs snmp /);
    assert.match(await refusal({ snmp, snmpUser: "ops" }), /needs snmpSecrets/);
    assert.match(await refusal({ snmp: { host: "0.0.0.0", port: 0 }, snmpCommunity: "plant" }), /--allow/);
    assert.match(await refusal({ snmp, snmpUser: "ops", snmpSecrets }), /no such file/);
    for (const [text, complaint] of [
      ["hush-hush-hush", /secrets:1: a line is SHA/],
      ["# ours\nSHA hush", /secrets:2: a password needs 8/],
      ["SHA hush\u00a0hush", /secrets:1: .* only ASCII/],
      ["AES hush-hush-hush", /needs a line such as/],
      ["SHA hush-hush\nsha256 hush-hush", /secrets:2: .* already/],
      ...(ENCRYPTS ? [] : [["SHA hush-hush\nAES hush-hush", /has no AES-CFB\. Run under Bun or Node/]]),
    ]) {
      writeFileSync(snmpSecrets, text);
      const message = await refusal({ snmp, snmpUser: "ops", snmpSecrets });
      assert.match(message, complaint);
      assert.doesNotMatch(message, /hush/);
    }
  }));
