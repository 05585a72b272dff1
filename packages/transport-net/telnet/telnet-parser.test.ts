import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "effect/FastCheck";
import { fuzz, inPieces } from "../../../test/fuzz/support.ts";
import { escapeTelnet, MAX_SUBNEGOTIATION, TelnetParser } from "./telnet-parser.ts";

test("data survives Telnet's escapes and commands at any chunking", () => {
  const data = fc.array(fc.constantFrom(0, 13, 240, 250, 251, 255, 65), { maxLength: 30 });
  const property = fc.property(
    data,
    data,
    fc.integer({ min: 1, max: 9 }),
    fc.boolean(),
    (first, second, size, textMode) => {
      const heard = [];
      const parser = new TelnetParser({
        negotiate: (...words) => heard.push(words),
        subnegotiate: (bytes) => heard.push(bytes),
      });
      parser.textMode = textMode;
      const escaped = (bytes) => escapeTelnet(Uint8Array.from(bytes), textMode);
      const stream = Uint8Array.of(
        ...escaped(first),
        255,
        253,
        0,
        255,
        250,
        44,
        255,
        255,
        255,
        240,
        ...escaped(second),
      );
      const got = [];
      for (let at = 0; at < stream.length; at += size) got.push(...parser.push(stream.slice(at, at + size)));
      assert.deepEqual(got, [...first, ...second]);
      assert.deepEqual(heard, [
        [253, 0],
        [44, 255],
      ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("fuzzing Telnet", () =>
  fuzz(Buffer.from("fffd00fffa2c6b80fff041ffff42fffa2c65000025", "hex"), (bytes, dice) => {
    const parser = new TelnetParser({
      negotiate() {},
      subnegotiate: ({ length }) => assert.ok(length <= MAX_SUBNEGOTIATION),
    });
    inPieces(bytes, dice, (piece) => parser.push(piece));
    // Two bytes end any command that was cut short, and IAC NOP any subnegotiation.
    assert.equal(parser.push(Uint8Array.of(65, 65, 255, 241, 66)).at(-1), 66);
  }));
