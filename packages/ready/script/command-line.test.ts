import assert from "node:assert/strict";
import { test } from "node:test";
import * as FastCheck from "effect/FastCheck";
import { readScriptFlags } from "./command-line.ts";

test("a script run directly takes our flags, and is left the other words", () => {
  const { timeout, ...flags } = readScriptFlags([
    "x",
    "--json",
    "--junit=a=b.xml",
    "--own",
    "--window",
    "3",
    "--timeout",
    "2s",
    "--",
    "--trace",
  ]);
  assert.deepEqual(flags, { json: true, junit: "a=b.xml", window: 3, args: ["x", "--own", "--trace"] });
  assert.equal(String(timeout), "Duration(2s)");
  assert.throws(() => readScriptFlags(["--junit", "--json"]), /--junit must be a file's name/);
  const word = FastCheck.oneof(
    FastCheck.string(),
    FastCheck.constantFrom("--window", "--timeout=", "--", "--json", "1s", "7"),
  );
  for (const words of FastCheck.sample(FastCheck.array(word), { seed: 2, numRuns: 300 })) {
    try {
      assert.ok(readScriptFlags(words).args.every((arg) => words.includes(arg)));
    } catch (error) {
      assert.match(error.message, /^--(window|timeout) must be /);
    }
  }
});
