import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as FastCheck from "effect/FastCheck";
import { decodeTrace } from "../mod.ts";
import { data, decode, fixture, frame } from "../testing/exchange.ts";
import { big, FIN, framerPacket, ip4, ip6, join, pcap, SYN, segment, udp } from "../testing/packets.ts";

const [ONE, TWO, THREE] = [1, 2, 3].map((num) => data(num));
const SIZE = ONE.length;
const open = (sequence = 0) => segment(0, sequence - 1, "", { flags: SYN });
const read = (packets, linkType = 101) => decode(pcap(linkType, packets));

for (const [name, names] of Object.entries({
  "tcp-lost-then-resent.pcap": "DATA1 DATA2 DATA3",
  "udp-fragments.pcap": "DATA1",
  "framer.pcap": "DATA1 DATA2 DATA3",
  "tcpdump-lo.pcap": "STRT STACK ACK DATA1 ACK DATA1 ACK",
  "tcpdump-any.pcap": "STRT STACK ACK DATA1 ACK DATA1 ACK",
}))
  test(`${name} is read whole, plain or as gzip`, async () => {
    const { entries, names: found } = decode(fixture(name), {}, 5);
    assert.equal(found, names);
    assert.deepEqual((await decodeTrace(gzipSync(fixture(name)))).entries, entries);
  });

test("gzip that is cut short is refused by name", () =>
  assert.rejects(decodeTrace(gzipSync(fixture("tcpdump-lo.pcap")).subarray(0, -20)), /TraceError: .*gzip/));

test("segments in any order, overlapping and across the wrap of their numbers, give each frame once", () => {
  const [stream, first] = [join(ONE, TWO, THREE), 2 ** 32 - 40];
  const whole = Array.from({ length: Math.ceil(stream.length / 9) }, (_, at) => [9 * at, 9]);
  const extra = FastCheck.array(FastCheck.tuple(FastCheck.nat(stream.length), FastCheck.nat(50)));
  const orders = extra.chain((more) =>
    FastCheck.shuffledSubarray([...whole, ...more], { minLength: whole.length + more.length }),
  );
  const property = FastCheck.property(orders, (parts) => {
    const packets = parts.map(([at, size]) => segment(0, first + at, stream.subarray(at, at + size)));
    assert.equal(read([open(first), ...packets]).names, "DATA1 DATA2 DATA3");
  });
  FastCheck.assert(property, { seed: 1, numRuns: 50 });
});

test("bytes that the capture lacks are named, and are not damage", () => {
  const lost = read([
    open(),
    segment(0, 0, ONE),
    segment(0, 2 * SIZE, THREE),
    segment(1, 0, frame("ACK", { resp: 3 }), { ack: 3 * SIZE }),
  ]);
  assert.equal(lost.names, "DATA1 gap DATA3 ACK");
  assert.match(lost.notes, /31 bytes are missing: TCP delivered them/);
  assert.deepEqual([lost.verdict.gaps, lost.verdict.links[0].directions[0].unseen], [1, 1]);
  const stream = join(ONE, TWO, THREE);
  for (const [from, to] of [
    [40, 45],
    [33, 50],
    [20, 40],
  ])
    assert.match(
      read([open(), segment(0, 0, stream.subarray(0, from)), segment(0, to, stream.subarray(to))]).names,
      /^(DATA1 )?gap DATA3$/,
    );
  assert.equal(read([open(), segment(0, 0, ONE).subarray(0, 55), segment(0, SIZE, TWO)]).names, "gap DATA2");
  assert.equal(
    read([open(), segment(0, 0, ONE), segment(0, 2 * SIZE, "", { flags: FIN })]).names,
    "DATA1 gap",
  );
  assert.equal(read([segment(0, 0, stream.subarray(12))]).names, "gap DATA2 DATA3");
  assert.equal(
    read([segment(0, SIZE, TWO), segment(0, 0, ONE), segment(0, 2 * SIZE, THREE)]).names,
    "DATA2 gap DATA1 DATA3",
  );
});

test("damage on either side of a gap is still shown", () => {
  const [badHeader, badData] = [4, 12].map((at) => Buffer.from(TWO).fill(7, at, at + 1));
  assert.equal(
    read([open(), segment(0, 0, badData), segment(0, 2 * SIZE, join(badHeader, THREE))]).names,
    "data-crc gap header-crc DATA3",
  );
});

test("a new connection on the same ports starts afresh", () => {
  assert.equal(
    read([open(5000), segment(0, 5000, join(ONE, TWO.subarray(0, 12))), open(9), segment(0, 9, THREE)]).names,
    "DATA1 truncated DATA3",
  );
});

test("fragments of IPv4 and IPv6 are joined in any order, and a missing one is named", () => {
  const datagram = udp(data(1, "x".repeat(100)));
  const parts = [96, 0, 48].map((offset) => [datagram.subarray(offset, offset + 48), offset, offset < 96]);
  const four = parts.map(([bytes, offset, more]) => ip4(17, bytes, { offset, more }));
  const six = parts.map(([bytes, offset, more]) =>
    ip6(0, join("2c00000000000000", "1100", big(2, offset + Number(more)), "00000009", bytes)),
  );
  for (const packets of [four, six]) {
    assert.equal(read(packets).names, "DATA1");
    assert.equal(read(packets.slice(0, 2)).names, "gap");
    assert.match(read([packets[0]]).notes, /lacks the start of 1 IP datagram/);
  }
  assert.equal(read(six).frames[0].source, "[fd00::1]:7001 > [fd00::2]:7002");
});

test("each link type and tag is taken off", () => {
  const macs = "02".repeat(12);
  for (const [linkType, header] of [
    [0, "02000000"],
    [1, `${macs}0800`],
    [1, `${macs}88a80001810000020800`],
    [1, `${macs}8847000010ff000021ff`],
    [1, `${macs}886411000001003d0021`],
    [9, "ff030021"],
    [104, "0f000800"],
    [113, `${"00".repeat(14)}810000020800`],
    [127, `00000800000000008800${"00".repeat(24)}aaaa030000000800`],
    [228, ""],
    [239, "0200000008000100080001003f000900"],
    [276, `0800${"00".repeat(18)}`],
  ])
    assert.equal(
      read([join(header, ip4(17, udp(ONE)), "deadbeef")], linkType).names,
      "DATA1",
      `${linkType} ${header}`,
    );
  assert.match(read([ONE], 189).notes, /link type 189/);
});

test("other traffic is passed over, but garbage on a DDCMP line is not", () => {
  const { names, notes } = read([
    ip4(17, udp(Buffer.from("a name to look up"), 53)),
    segment(1, 0, "053f7e1299e01c1f"),
    segment(0, 0, frame("STRT")),
  ]);
  assert.equal(names, "header-crc STRT");
  assert.match(notes, /Passed over 1 conversation .*:53/);
});

test("Telnet and RFC 2217 are recognised, wherever the segments are cut", () => {
  const doubled = (bytes) => Buffer.from(bytes.toString("latin1").replaceAll("\xff", "\xff\xff"), "latin1");
  const frames = [frame("STRT"), data(1, "\xff\r\0\xff\xff"), data(255), TWO].map(doubled);
  const rfc2217 = join(
    "fffb00fffd00fffb2cfffa2c0100002580fff0",
    frames[0],
    frames[1].subarray(0, 5),
    "fffa2c6bb0fff0",
    frames[1].subarray(5),
    ...frames.slice(2),
  );
  const text = Buffer.from(
    join(...frames)
      .toString("latin1")
      .replaceAll("\r", "\r\0"),
    "latin1",
  );
  for (const stream of [join(...frames), rfc2217, text])
    for (const size of [1, 2, 7, 1000]) {
      const parts = Array.from({ length: Math.ceil(stream.length / size) }, (_, at) =>
        segment(0, at * size, stream.subarray(at * size, (at + 1) * size)),
      );
      const { names, notes } = read([open(), ...parts]);
      assert.equal(names, "STRT DATA1 DATA255 DATA2");
      assert.match(notes, /read as Telnet/);
    }
  assert.equal(decode(join(data(1, "\xff\xff"), "ffff", TWO)).notes, "");
});

test("the framer's packets give directions, its own CRCs and its word on damage", () => {
  const withoutCrcs = Buffer.from(ONE.subarray(0, -2)).fill(0, 6, 8);
  const payloads = [
    "1100",
    withoutCrcs,
    join("0000", TWO),
    "00001101",
    join("0200", THREE),
    join("0100", THREE),
    join("11039696", frame("ACK")),
  ];
  const { names, frames } = read(
    payloads.map((payload) => framerPacket(join(payload))),
    1,
  );
  assert.equal(names, "DATA1 DATA2 data-crc header-crc ACK");
  assert.deepEqual([frames[0].source, frames[1].source], ["framer sent", "framer received"]);
});
