import assert from "node:assert/strict";
import { test } from "node:test";
import { LAUNCHERS, runCli, startProcess } from "../support/process.ts";

const MISUSES = [
  [["sned"], /Unknown command "sned". Did you mean send\?/],
  [["send"], /LINE is missing/],
  [["send", "sim:x", "--windw", "3"], /Did you mean --window\?/],
  [["send", "sim:x", "--window"], /--window needs a value/],
  [["send", "sim:x", "--window", "256"], /--window .*1 to 255/],
  [["echo", "sim:x", "more"], /"more" is one argument too many/],
];

for (const [args, message] of MISUSES) {
  test(`ddcmp ${args.join(" ")} gives one line and exit 2`, async () => {
    const { code, stdout, stderr } = await runCli(args);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, /^ddcmp: .*\n$/);
    assert.match(stderr, message);
  });
}

test("help goes to stdout, and lists the command's own flags alone", async () => {
  const { code, stdout } = await runCli(["decode", "--help"]);
  assert.equal(code, 0);
  assert.deepEqual(stdout.match(/(?<=^ {2})--\w+/gm), ["--json", "--format", "--telnet", "--delivered"]);
});

test("an unknown scheme lists the known ones", async () => {
  const { code, stderr } = await runCli(["echo", "tpc://127.0.0.1:1"]);
  assert.notEqual(code, 0);
  assert.match(stderr, /tcp-listen:.*rfc2217:.*serial:/s);
});

test("under Deno with no permissions, a failure is still one line", async () => {
  // Deno grants everything to a copy of itself that it starts with no permission flag.
  const deno = LAUNCHERS.deno.map((word) => (word === "-A" ? "--deny-write" : word));
  const { code, stderr } = await startProcess([...deno, "apps/cli/main.ts", "decode", "README.md"]).done;
  assert.equal(code, 1);
  assert.match(stderr, /^ddcmp: .*--allow-read.*\n$/);
});
