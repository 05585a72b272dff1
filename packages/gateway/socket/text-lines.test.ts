import assert from "node:assert/strict";
import { test } from "node:test";
import * as FastCheck from "effect/FastCheck";
import { asLine, LineReader } from "./text-lines.ts";

const bytes = (text) => new TextEncoder().encode(text);
const text = (line) => (typeof line === "string" ? line : new TextDecoder().decode(line));

test("a message is always exactly one line", () => {
  for (const [message, line, isEscaped] of [
    ["OK", "OK\n", false],
    ["OK\r\n", "OK\r\n", false],
    ["OK\n", "OK\n", false],
    ["OK\r", "OK\r\n", false],
    ["\n", "\n", false],
    ["C:\\new", "C:\\new\n", false],
    ["a\r\nC:\\new\r\n", "a\\r\\nC:\\\\new\r\n", true],
    ["a\n\n", "a\\n\n", true],
    ["a\rb", "a\\rb\n", true],
  ]) {
    let escaped = false;
    assert.deepEqual([text(asLine(bytes(message), () => (escaped = true))), escaped], [line, isEscaped]);
  }
});

test("lines are read at any chunking, and one that is too long costs only itself", () => {
  const stream = FastCheck.array(FastCheck.constantFrom("a", "b", "\r", "\n"), {
    maxLength: 60,
    size: "max",
  });
  const property = FastCheck.property(stream, FastCheck.integer({ min: 1, max: 9 }), (parts, size) => {
    const [all, reader, got] = [bytes(parts.join("")), new LineReader(3), []];
    for (let at = 0; at < all.length; at += size) got.push(...reader.push(all.subarray(at, at + size)));
    const lines = parts.join("").split(/\r?\n/);
    assert.equal(reader.isMidLine, lines.pop() !== "");
    assert.deepEqual(
      got.map(text),
      lines.filter(Boolean).map((line) => (line.length > 3 ? "too-long" : line)),
    );
  });
  FastCheck.assert(property, { seed: 3, numRuns: 300 });
});
