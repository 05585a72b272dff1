import assert from "node:assert/strict";
import { test } from "node:test";
import { concatBytes } from "@ddcmp/codec";
import * as FastCheck from "effect/FastCheck";
import { LengthReader, withLengths } from "./length-prefix.ts";

test("lengths are read at any chunking, and any bytes give messages or one refusal", () => {
  const messages = FastCheck.array(FastCheck.uint8Array({ minLength: 1, maxLength: 300, size: "max" }));
  const property = FastCheck.property(
    messages,
    FastCheck.uint8Array(),
    FastCheck.integer({ min: 1, max: 400 }),
    (sent, junk, size) => {
      const [stream, reader, got] = [concatBytes([withLengths(sent), junk]), new LengthReader(300), []];
      for (let at = 0; at < stream.length; at += size)
        got.push(...reader.push(stream.subarray(at, at + size)));
      assert.deepEqual(got.slice(0, sent.length), sent);
      assert.deepEqual(withLengths(got), stream.subarray(0, withLengths(got).length));
      assert.equal(
        withLengths(got).length < stream.length,
        reader.isMidMessage || reader.badLength !== undefined,
      );
    },
  );
  FastCheck.assert(property, { seed: 9, numRuns: 200 });
});
