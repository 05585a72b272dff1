import assert from "node:assert/strict";
import { test } from "node:test";
import { formatJunit } from "@ddcmp/automation";
import { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { layerLines, runScript } from "../../mod.ts";
import { pair, passing, run } from "./support.ts";

const verdicts = ({ steps }) => steps.map(({ name, failure }) => [name, failure?.message.split("\n")[0]]);

test("a failed check lets the script go on, and a failed step ends it", async () => {
  const result = await run(async ({ step, check }) => {
    assert.equal(await step("gives", () => 7), 7);
    assert.equal(await check("soft", () => Promise.reject(new Error("one"))), false);
    await step("hard", () => Promise.reject(new TypeError("two")));
    await step("never", () => {});
  });
  assert.deepEqual(verdicts(result), [
    ["gives", undefined],
    ["soft", "one"],
    ["hard", "TypeError: two"],
  ]);
  assert.deepEqual(
    [result.outcome, result.passed, result.failed, result.failure],
    ["failed", 1, 2, undefined],
  );
  assert.equal((await run(({ check }) => check("only", () => assert.fail()))).outcome, "failed");
});

test("a failure names the script's line, and the script's own errors get the last frames too", async () => {
  const { steps } = await run(async ({ open, check }) => {
    const [a] = await pair(open);
    await check("ours", async () => {
      await a.expect("x", { timeout: 1 });
    });
    await check("its own", async () => {
      assert.equal((await a.status()).state, "halted");
    });
  });
  for (const { failure } of steps) assert.match(failure.location, /run-script\.test\.ts:\d+:\d+$/);
  assert.match(steps[1].failure.message, /last frames on a:\n.* STRT\n/);
});

test("a missing await neither loses a message nor lets an expectation pass", async () => {
  let sent = false;
  await passing(async ({ open }) => {
    const [a] = await pair(open, {}, {}, "sim:slow?delay=20ms");
    a.send("x").then(() => (sent = true));
  });
  assert.ok(sent);
  const unseen = await run(async ({ open }) => void (await pair(open))[0].expect("x", { timeout: 20 }));
  assert.match(unseen.failure.message, /wanted: "x" within 20ms/);
  const unwaited = await run(({ check, sleep }) => void check("late", () => sleep(20).then(assert.fail)));
  assert.equal(unwaited.failed, 1);
});

test("a check fails when it gives false or null, and a step that gives false draws a warning", async () => {
  const notices = [];
  const body = async ({ check, step }) => {
    for (const answer of [false, null, true, undefined, 0]) await check(`${answer}`, async () => answer);
    await step("compares", () => 1 > 2);
  };
  const result = await run(body, { onNotice: (text) => notices.push(text) });
  assert.deepEqual(
    verdicts(result).filter(([, failure]) => failure),
    [
      ["false", "The check gave false"],
      ["null", "The check gave null"],
    ],
  );
  assert.deepEqual(notices, ['Warning: the step "compares" gave false, which fails only a check']);
});

test("a fault that never fired draws a warning, and one that did draws none", async () => {
  const notices = [];
  const body = async ({ open }) => {
    const [a, b] = await pair(open);
    a.faults.damage({ kind: "DATA" });
    a.faults.drop({ kind: "DATA", nth: 5 });
    await Promise.all([a.send("x"), b.expect("x")]);
  };
  await passing(body, { onNotice: (text) => notices.push(text) });
  assert.deepEqual(
    notices.filter((text) => /fault/.test(text)),
    ['Warning: on a, the fault drop({ kind: "DATA", nth: 5 }) never fired'],
  );
});

test("links close when a script passes, throws, is aborted or is interrupted", async () => {
  for (const ending of ["passed", "failed", "interrupted", "fiber"]) {
    const abort = new AbortController();
    const log = [];
    const program = Effect.gen(function* () {
      const lines = yield* Lines;
      const open = (address) =>
        Effect.tap(lines.open(address), () =>
          Effect.addFinalizer(() => Effect.sync(() => log.push("closed"))),
        );
      const waiting = yield* Effect.makeLatch();
      const body = async ({ open, step }) => {
        const [a] = await pair(open);
        if (ending === "failed") throw new Error("no");
        if (ending === "passed") return;
        waiting.unsafeOpen();
        await step("waits", () => a.expect(undefined, { timeout: Infinity })).catch(({ reason }) =>
          assert.equal(reason, "closed"),
        );
      };
      const fiber = yield* Effect.fork(
        Effect.provideService(runScript("s", body, { signal: abort.signal }), Lines, { open }),
      );
      if (ending === "fiber" || ending === "interrupted") yield* waiting.await;
      if (ending === "fiber") return yield* Effect.as(Fiber.interrupt(fiber), { outcome: "fiber" });
      if (ending === "interrupted") abort.abort();
      return yield* Fiber.join(fiber);
    });
    const result = await Effect.runPromise(Effect.provide(program, layerLines));
    assert.deepEqual([result.outcome, ...log], [ending, "closed", "closed"]);
    if (ending === "interrupted")
      assert.deepEqual(verdicts(result), [["waits", "The script was interrupted"]]);
  }
});

test("messages that were never read are reported", async () => {
  const notices = [];
  await passing(async ({ open }) => (await pair(open))[0].sendAll(["1", "2"]), {
    onNotice: (text) => notices.push(text),
  });
  assert.ok(notices.includes("b closed with 2 unread messages"), String(notices));
});

test("a long run counts every step, and lists a bounded number", async () => {
  const result = await run(async ({ check }) => {
    for (let index = 0; index <= 10_050; index++) await check("poll", () => assert.ok(index < 10_050));
  });
  assert.deepEqual([result.passed, result.failed, result.steps.length], [10_050, 1, 10_001]);
  assert.ok(result.steps.at(-1).failure);
});

test("JUnit has a case for each step and for a failure outside them, and any text stays text", () => {
  const failure = { message: '<b> & "\u001b\ud800"\nmore', location: "/s.ts:1:2" };
  const base = { durationMs: 1500, passed: 0, failed: 0, steps: [] };
  const xml = formatJunit([
    { ...base, name: "a<", outcome: "failed", steps: [{ name: "one", durationMs: 5 }], failure },
    { ...base, name: "b", outcome: "passed" },
    { ...base, name: "c", outcome: "interrupted" },
  ]);
  assert.match(
    xml,
    /<testsuites tests="4" failures="2" errors="0">\n {2}<testsuite name="a&lt;" tests="2" failures="1" errors="0" time="1.500">/,
  );
  assert.match(xml, /<testcase classname="a&lt;" name="one" time="0.005"\/>/);
  assert.ok(xml.includes('<failure message="&lt;b&gt; &amp; &quot;\\u001b\\ud800&quot;">'));
  assert.ok(xml.includes("\nmore\n  at /s.ts:1:2</failure>"));
  assert.match(xml, /<testcase classname="b" name="b" time="1.500"\/>/);
});
