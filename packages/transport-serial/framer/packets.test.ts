import assert from "node:assert/strict";
import { test } from "node:test";
import { Deframer, encodeFrame } from "@ddcmp/codec";
import * as FastCheck from "effect/FastCheck";
import { FramerModel } from "../testing/framer-model.ts";
import { decodePacket, encodePacket, startCommand, transmitPayload } from "./packets.ts";

const HOST = Uint8Array.of(0xaa, 0, 3, 0x12, 0x34, 0x56);
const SEEDED = { seed: 13, numRuns: 3000 };

const packetFromFramer = (status, body) => {
  const framer = new FramerModel({ alarm() {} }, [...HOST]);
  const packets = [];
  framer.toHost = (packet) => packets.push(packet);
  framer.deliver(status, [...body]);
  return packets[0];
};

test("U1 U4 U5: a start command, byte by byte", () => {
  const settings = { rate: 56_000, clock: "internal", port: "rs232", dmc: true, loopback: false };
  assert.equal(
    Buffer.from(encodePacket(HOST, startCommand(settings))).toString("hex"),
    "aa0003123457 aa0003123456 6006 0800 11 01 2200 c0da0000".replaceAll(" ", "").padEnd(120, "0"),
  );
});

test("U3: a packet for another host is passed over", () => {
  const packet = packetFromFramer(0, encodeFrame({ _tag: "STRT" }));
  assert.equal(decodePacket(HOST, packet)._tag, "Frame");
  assert.equal(decodePacket(HOST.with(5, 0), packet), undefined);
});

test("U3: no error status lets a frame pass for good", () => {
  const frame = encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: Uint8Array.of(1, 2, 3) });
  for (const status of [1, 2, 3, 4, 5, 256, 0xffff]) {
    const { bytes = new Uint8Array(0) } = decodePacket(HOST, packetFromFramer(status, frame));
    assert.deepEqual(new Deframer().push(bytes), []);
  }
});

test("any packet is decoded or passed over, and gives no more than it holds", () => {
  const body = FastCheck.uint8Array({ maxLength: 100, size: "max" });
  const edits = FastCheck.array(
    FastCheck.tuple(FastCheck.integer({ min: 12, max: 19 }), FastCheck.nat(0x11)),
  );
  const property = FastCheck.property(body, edits, FastCheck.nat(130), (bytes, changes, length) => {
    const packet = packetFromFramer(0, bytes).slice(0, length);
    for (const [at, value] of changes) packet[at] = value;
    return (decodePacket(HOST, packet)?.bytes?.length ?? 0) <= packet.length;
  });
  FastCheck.assert(property, SEEDED);
});

test("whatever is sent fits one Ethernet packet, and is never taken for a start or stop command", () => {
  const property = FastCheck.property(FastCheck.uint8Array(), FastCheck.nat(2000), (head, length) => {
    const payload = transmitPayload(Uint8Array.of(0x11, ...head, ...new Uint8Array(length)), false);
    return encodePacket(HOST, payload).length <= 1514 && payload[1] === 3;
  });
  FastCheck.assert(property, { ...SEEDED, numRuns: 200 });
});
