import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "../check/files.ts";
import { BUGS } from "./bugs.ts";

test("each bug to plant still has exactly one place in the source", () => {
  for (const { name, file, sound } of BUGS)
    assert.equal(readFileSync(join(ROOT, file), "utf8").split(sound).length, 2, name);
});
