import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, runCli, startScript, withTempFolder } from "../support/process.ts";
import { echo, withStation } from "./support.ts";

const example = (name) => join(ROOT, "docs/examples/automation", `${name}.ts`);

test("the polling example logs replies and a missed one, until Ctrl-C", () => {
  const device = async (link) => {
    for await (const { text } of link.messages())
      if (text !== "STATUS 2") await link.send(`OK ${text}`).catch(() => {});
  };
  return withStation(device, async (line) => {
    const poller = startScript(example("poll-device"), [line, "1000", "10ms", "--timeout", "2s"]);
    await poller.waitFor(/poll 3: /);
    const { code, stdout, stderr } = await poller.stop("SIGINT");
    assert.match(
      stdout,
      /^\S+Z {2}poll 1: "OK STATUS 1"\n.*poll 2: no reply \(timeout\)\n.*poll 3: "OK STATUS 3"\n/,
    );
    assert.match(stderr, /poll a device: interrupted after/);
    assert.equal(code, 130);
  });
});

test("the acceptance example passes a good line, and fails one that strips the eighth bit", () =>
  withTempFolder(async (folder) => {
    const sevenBit = async (link) => {
      for await (const { data } of link.messages()) {
        await link.send(data.length === 256 ? data.map((byte) => byte & 0x7f) : data).catch(() => {});
      }
    };
    const accept =
      (...flags) =>
      (line) =>
        runCli(["run", example("accept-line"), line, "--reply-timer", "500ms", ...flags]);
    const junit = join(folder, "results.xml");
    const [good, bad] = await Promise.all([
      withStation(echo, accept()),
      withStation(sevenBit, accept("--json", "--junit", junit)),
    ]);
    assert.deepEqual([good.code, good.stdout.match(/^pass /gm).length], [0, 9], good.stderr);

    const { outcome, passed, steps } = JSON.parse(bad.stdout);
    assert.deepEqual([bad.code, outcome, passed], [1, "failed", 8]);
    assert.match(steps[2].failure.message, /byte 128 is 00, not 80/);
    assert.match(steps[2].failure.location, /accept-line\.ts:\d+/);
    assert.match(readFileSync(junit, "utf8"), /<testsuite name="accept a line" tests="9" failures="1"/);
  }));

test("the maintenance example sends a block and shows the answer", () => {
  const loader = async (link) => {
    await link.expect({ hex: "08 01 ff" });
    await link.send([0x0a, 0x02]);
    await link.expectException("carrier-lost");
  };
  return withStation(
    loader,
    async (line) => {
      const { code, stdout, stderr } = await startScript(example("maintenance-block"), [line, "0801ff"]).done;
      assert.deepEqual([code, stdout], [0, "answer: 0a02\n"], stderr);
    },
    { maintenance: true },
  );
});
