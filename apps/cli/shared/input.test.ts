import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { openInput } from "./input.ts";

const MEGABYTE = 1 << 20;

test("a read overwrites only what has been released, to the last byte", async () => {
  const folder = mkdtempSync(join(tmpdir(), "ddcmp-input-"));
  const path = join(folder, "source");
  writeFileSync(path, Buffer.concat([0, 1, 2, 3, 4, 5, 6, 7].map((fill) => Buffer.alloc(MEGABYTE, fill))));
  await Effect.gen(function* () {
    const input = yield* openInput(path);
    const chunks = [yield* input.read];
    input.release(MEGABYTE - 1);
    chunks.push(yield* input.read);
    assert.equal(chunks[0][0], 0);
    input.release(MEGABYTE);
    for (let chunk = yield* input.read; chunk !== undefined; chunk = yield* input.read) chunks.push(chunk);
    assert.deepEqual(
      chunks.map((chunk) => chunk.at(-1)),
      [2, 1, 2, 3, 4, 5, 6, 7],
    );
  })
    .pipe(Effect.scoped, Effect.runPromise)
    .finally(() => rmSync(folder, { recursive: true }));
});
