import assert from "node:assert/strict";
import { test } from "node:test";
import * as FastCheck from "effect/FastCheck";
import { socketAddress } from "./socket-address.ts";

test("listeners bind loopback unless told otherwise, and a bad socket address is refused", () => {
  const { parse } = socketAddress;
  for (const text of [
    "tcp-listen://9000",
    "tcp-listen://:9000",
    "UDP-listen://9000",
    "udp://h:1?listen=9000",
  ]) {
    assert.deepEqual(parse(text).local, { host: "127.0.0.1", port: 9000 });
  }
  assert.deepEqual(parse("tcp-listen://[::]:1").local, { host: "::", port: 1 });
  for (const text of [
    "9000",
    "tcp://9000",
    "tcp://h:0",
    "udp://h:65536",
    "tcp://h:1?listen=2",
    "udp://h:1?listen=x",
    "tcp://[h]:1",
  ]) {
    assert.equal(parse(text), undefined, text);
  }
  const part = FastCheck.constantFrom("tcp", "udp", "-listen", "://", ":", "[", "]", "1", "h", "?listen=");
  for (const parts of FastCheck.sample(FastCheck.array(part), { seed: 1, numRuns: 500 })) {
    assert.ok([undefined, parts.join("")].includes(parse(parts.join(""))?.text));
  }
});
