import assert from "node:assert/strict";
import { test } from "node:test";
import { brokenPromises, promisesOf } from "./released.ts";

const EXPORTS = "ddcmp Link\n@ddcmp/link Link\n";
const FLAGS = "ddcmp send LINE\nddcmp send [FILE]\nddcmp send --size N\nddcmp send --codes FILE...\n";
const broken = (exports, flags) =>
  brokenPromises(promisesOf(EXPORTS, FLAGS).join("\n"), promisesOf(exports, flags));

test("the API may grow, and a placeholder may be renamed", () => {
  const flags = FLAGS.replace("LINE", "[ADDRESS]").replace("--size N", "--size N|auto");
  assert.deepEqual(broken(`${EXPORTS}ddcmp More\n`, `${flags}ddcmp send --more\n`), []);
});

test("a released export, flag or way to give one may not go", () => {
  assert.deepEqual(broken("ddcmp Link\n", FLAGS), ["export @ddcmp/link Link"]);
  for (const [old, changed, lost] of [
    ["--size N", "--length N", "--size VALUE"],
    ["--size N", "--size", "--size VALUE"],
    ["FILE...", "FILE", "--codes VALUE..."],
    ["[FILE]", "FILE", "argument 2 is optional"],
  ])
    assert.deepEqual(broken(EXPORTS, FLAGS.replace(old, changed)), [`ddcmp send ${lost}`]);
});
