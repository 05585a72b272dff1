import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadCodes, openSession, readServerFile } from "ddcmp";
import * as Effect from "effect/Effect";
import { issue, needsOpenssl } from "../support/certificates.ts";
import { ROOT, withTempFolder } from "../support/process.ts";
import { until } from "../support/until.ts";
import { ANY_PORT, loopbackFailure, withServer } from "./in-process.ts";
import { rawClient } from "./support.ts";

test("a file gives links and a site's codes, which a client must share", () =>
  withTempFolder(async (folder) => {
    const headers = ["site-icp.h", "site-prot.h"].map((name) => join(ROOT, "packages/config/fixtures", name));
    const file = join(folder, "serve.cfg");
    const main = headers.map((path) => `codes = "${path}";`).join(" ");
    writeFileSync(
      file,
      `main { ${main} }\na { portNo = 0; line = "sim:x"; }\nb { portNo = 1; line = "sim:x"; }`,
    );
    const { config } = await Effect.runPromise(readServerFile(file, { listen: ANY_PORT }));
    const { codes } = await Effect.runPromise(loadCodes(headers));
    await withServer(config, async ({ address }) => {
      assert.equal(await loopbackFailure(address, { codes }), undefined);
      assert.match(await loopbackFailure(address), /refused to attach.*-105/);
    });
  }));

test("allow turns other addresses away by name, until a reload lets them in", () =>
  withServer({ allow: ["127.0.0.2/32"] }, async ({ address, port, log, reload }) => {
    await (await rawClient(port)).closed();
    await until(() => /connection refused.*its address is not allowed client=127.0.0.1:\d+/.test(log()));
    await reload({});
    assert.equal(await loopbackFailure(address), undefined);
  }));

test("TLS checks the certificates at both ends, and a reload reads them again", needsOpenssl, () =>
  withTempFolder(async (folder) => {
    const [ca, rogueCa] = [issue(folder, "ca"), issue(folder, "rogue-ca")];
    const [own, client] = [issue(folder, "server", { ca }), issue(folder, "client", { ca })];
    const rogue = issue(folder, "rogue", { ca: rogueCa, days: 5 });
    const settings = { tlsCert: own.cert, tlsKey: own.key, tlsCa: ca.cert };
    await withServer(settings, async ({ address: server, log, reload }) => {
      const trusted = { ca: ca.cert, ...client };
      assert.equal(await loopbackFailure(server, { tls: trusted }), undefined);
      for (const tls of [
        undefined,
        { ca: ca.cert },
        { ca: ca.cert, ...rogue },
        { ca: rogueCa.cert, ...client },
      ])
        await assert.rejects(openSession({ server, tls }), { reason: "connection" });
      assert.equal(log().match(/session opened/g).length, 2);
      await until(() => log().match(/connection refused cause=.* client=127.0.0.1:\d+/g)?.length >= 3);

      const before = await openSession({ server, tls: trusted });
      copyFileSync(rogue.cert, own.cert);
      assert.match((await reload(settings)).message, /does not belong to the certificate/);
      await (await openSession({ server, link: 1, tls: trusted })).close();
      copyFileSync(rogue.key, own.key);
      await reload(settings);
      assert.match(log(), /WARN the certificate "CN=rogue" in .* expires soon/);
      await assert.rejects(openSession({ server, link: 1, tls: trusted }), { reason: "connection" });
      await (await openSession({ server, link: 1, tls: { ...trusted, ca: rogueCa.cert } })).close();
      await before.statusReport();
      await before.close();
    });
  }),
);
