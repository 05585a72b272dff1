import assert from "node:assert/strict";
import { test } from "node:test";
import { describeVerdict, TracePrinter } from "../mod.ts";
import { data, decode, fixture, frame } from "../testing/exchange.ts";

/** Each step is a sender and a frame, a second after the last. */
const verdictOf = (...steps) =>
  decode(
    steps
      .map(([from, bytes], at) => `${JSON.stringify({ ms: 1000 * at, from, hex: bytes.toString("hex") })}\n`)
      .join(""),
  ).verdict;
const times = (count, ...steps) => Array(count).fill(steps).flat();
const START = [
  ["a", frame("STRT")],
  ["b", frame("STACK")],
  ["a", frame("ACK")],
];
const print = (name) => {
  const printer = new TracePrinter();
  return decode(fixture(name)).entries.map((entry) => printer.text(entry));
};

test("a clean exchange across the wrap of its numbers has no resend and no stall", () => {
  const steps = Array.from({ length: 300 }, (_, at) => [
    ["a", data((at + 1) & 255, "hi")],
    ["b", frame("ACK", { resp: (at + 1) & 255 })],
  ]);
  assert.equal(
    describeVerdict(verdictOf(...START, ...steps.flat())),
    [
      "1 STRT, 1 STACK, 300 DATA, 301 ACK",
      "The link started at 2.000 s. It did not stall.",
      "  a: 300 messages (600 bytes), 0 resends, 0 damaged",
      "  b: 0 messages, 0 resends, 0 damaged",
    ].join("\n"),
  );
});

test("each kind of stall is placed and explained", () => {
  const hit = data(1).fill(0, 12, 13);
  for (const [steps, expected] of [
    [
      times(3, ["a", frame("STRT")]),
      /did not finish starting.*0\.000 s \(frame 1\) to the end: 3 STRTs .* nothing came/s,
    ],
    [
      times(3, ["a", frame("STRT")], ["b", frame("STACK")]),
      /3 STACKs came from "b", and "a" sent only STRT, as if/,
    ],
    [times(3, ["a", frame("STRT")], ["b", Buffer.from("what?")]), /only damaged frames came from "b"/],
    [
      times(3, ["a", frame("STRT")], ["b", frame("MAINT", { data: Uint8Array.of(1) })]),
      /"b" is in maintenance mode/,
    ],
    [
      [...START, ["a", data(1)], ...times(2, ["a", frame("REP", { num: 1 })])],
      /3\.000 s \(frame 4\) to the end: message 1 .* 2 REPs .* nothing came/,
    ],
    [
      [...START, ...times(4, ["a", data(1)], ["b", frame("NAK", { reason: 16 })])],
      /1 message \(21 bytes\), 3 resends.*4 NAKs \(the last: message too long/s,
    ],
    [
      [
        ...START,
        ...times(4, ["a", hit], ["b", frame("NAK", { reason: 2 })]),
        ["a", data(1)],
        ["b", frame("ACK", { resp: 1 })],
      ],
      /4 resends, 4 damaged.*to 12\.000 s/s,
    ],
  ])
    assert.match(describeVerdict(verdictOf(...steps)), expected);
});

test("an ordinary recovery, a keepalive and a restart are no stall", () => {
  const recovery = [
    ["a", data(1)],
    ["a", data(2)],
    ["b", frame("NAK", { resp: 1, reason: 2 })],
    ["a", data(2)],
    ["b", frame("ACK", { resp: 2 })],
  ];
  const keepalive = times(5, ["a", frame("REP", { num: 2 })], ["b", frame("ACK", { resp: 2 })]);
  const [{ stalls, restarts, directions }] = verdictOf(...START, ...recovery, ...keepalive, ...START, [
    "a",
    data(1),
  ]).links;
  assert.deepEqual([stalls, restarts], [[], 1]);
  assert.deepEqual([directions[0].messages, directions[0].resends, directions[0].unacknowledged], [3, 1, 1]);
});

test("ANF-10's tributaries are judged one by one", () => {
  const [one, two] = decode(fixture("anf10-control.jsonl")).verdict.links;
  assert.deepEqual(
    [one.station, one.start, one.stalls, two.station, two.start],
    [1, "started", [], 2, "started"],
  );
  assert.deepEqual(two.stalls, [
    { frame: 17, ms: 2380, cause: '5 REPs came from "a", and nothing came from "b"' },
  ]);
  assert.deepEqual(
    decode(fixture("anf10-tributary.jsonl")).verdict.links.map(({ start }) => start),
    ["not started", "started"],
  );
});

test("ANF-10's lost ACK is a stall of 27 s in start-up", () => {
  assert.match(
    describeVerdict(decode(fixture("anf10-lost-ack.jsonl")).verdict),
    /2\.444 s .* to 30\.345 s .* "b" sent only STACK/,
  );
});

test("a shared line shows stations and turns", () => {
  assert.deepEqual(print("anf10-tributary.jsonl").slice(10, 12), [
    '    9.1530  a  station 5  DATA num=1 resp=1 length=1  "A"',
    "    9.5690  a  station 5  ACK resp=1  [SELECT: turn ends]",
  ]);
  const [{ frame: ack }] = decode(frame("ACK", { select: true })).entries;
  const line = (source) => new TracePrinter().text({ _tag: "Frame", source, frame: ack });
  assert.match(line("sim:x?duplex=half received"), /station 1 .*turn ends/);
  assert.equal(line("sim:x received"), "sim:x received  ACK resp=0  [SELECT]");
});

test("DEC's dump and load are shown by name", () => {
  assert.deepEqual(
    print("dec-mop-dump-load.jsonl").map((line) => /length=\d+ {2}([\w ]+?)(?: \w+=| {2})/.exec(line)[1]),
    [
      "MOP Mode Running",
      "Request Memory Dump",
      "Memory Dump Data",
      "Enter MOP Mode",
      "Request Program",
      "Memory Load with Transfer Address",
    ],
  );
});

test("a name from a trace cannot steer a terminal", () => {
  assert.doesNotMatch(describeVerdict(verdictOf(["\x1b[2J\u202e", frame("STRT")])), /[^ -~\n]/);
});
