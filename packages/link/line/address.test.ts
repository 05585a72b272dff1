import assert from "node:assert/strict";
import { test } from "node:test";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as fc from "effect/FastCheck";
import { parseLineAddress } from "./address.ts";
import { Lines } from "./lines.ts";
import { AddressOption, parseDuration, readAddressOptions } from "./options.ts";

const TABLE = {
  rate: AddressOption.integer(1, 9600),
  ber: AddressOption.probability,
  quiet: AddressOption.flag,
};
const read = (text) =>
  Either.flatMap(parseLineAddress(text), (address) => readAddressOptions(address, TABLE));
const problem = (text) => Either.getOrThrow(Either.flip(read(text))).message;

test("an address splits into scheme, target and options", () => {
  const { scheme, target, options } = Either.getOrThrow(parseLineAddress(" TCP://[::1]:7001?listen=:7002 "));
  assert.deepEqual([scheme, target, [...options]], ["tcp", "[::1]:7001", [["listen", ":7002"]]]);
  assert.equal(Either.getOrThrow(parseLineAddress("serial:///dev/ttyS0")).target, "/dev/ttyS0");
  assert.deepEqual(Either.getOrThrow(read("x:y?rate=300&ber=1e-5&quiet")), {
    rate: 300,
    ber: 1e-5,
    quiet: true,
  });
});

test("a bad address names the cause and what is valid", () => {
  assert.match(problem("/dev/ttyS0"), /does not start with a scheme/);
  assert.match(problem("x:y?constructor=1"), /unknown option "constructor"; x takes rate, ber, quiet/);
  assert.match(problem("x:y?rate=9601"), /rate must be a whole number from 1 to 9600, not "9601"/);
  assert.match(problem("x:y?rate=1&rate=2"), /given twice/);
  assert.match(problem("x:\u001b[2J"), /\\u001b.*control character/);
  const lines = Lines.fromSchemes([{ scheme: "tcp", usage: "tcp://HOST:PORT" }]);
  const error = Effect.runSync(Effect.flip(Effect.scoped(lines.open("tpc://a:1"))));
  assert.match(error.message, /Unknown kind of line "tpc".*tcp:\/\/HOST:PORT/);
});

test("a time needs a unit", () => {
  assert.deepEqual(
    ["3s", "100ms", "1.5m", "0"].map((text) => Duration.toMillis(parseDuration(text))),
    [3000, 100, 90_000, 0],
  );
  for (const text of ["3", "-1s", "s", ""]) assert.equal(parseDuration(text), undefined);
});

test("fuzz: any text gives options or a LineError", () => {
  const piece = fc.oneof(
    fc.constantFrom("x:", "//", "?", "&", "=", "rate", "ber", "1", "__proto__"),
    fc.string(),
  );
  const property = fc.property(fc.array(piece), (pieces) =>
    Either.match(read(pieces.join("")), {
      onLeft: (error) => error._tag === "LineError",
      onRight: (values) => Object.keys(values).every((name) => name in TABLE),
    }),
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
