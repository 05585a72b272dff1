import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { data, decode, EXCHANGE, fixture, frame, sidesOf, TRAP } from "../testing/exchange.ts";

const CLEAN = "STRT STACK ACK DATA1 ACK DATA1 ACK";
const SIDES = EXCHANGE.map(([side]) => side);

const hex = (bytes, joiner = " ", mark = "") =>
  [...bytes].map((byte) => mark + byte.toString(16).padStart(2, "0")).join(joiner);
const rows = (bytes, width, write) =>
  Array.from({ length: Math.ceil(bytes.length / width) }, (_, row) =>
    write(bytes.subarray(row * width, (row + 1) * width), row * width),
  ).join("\n");
const offset = (at, digits = 4) => at.toString(16).padStart(digits, "0");
const column = (bytes) => bytes.toString("latin1").replace(/[^ -~]/g, ".");
const repr = (bytes) =>
  `b'${bytes.toString("latin1").replace(/[^ -&(-[\]-~]/g, (character) => hex([character.charCodeAt(0)], "", "\\x"))}'`;
const clock = (at) => `12:00:0${at}.250`;

/** Each writes one frame, given its side and its place. These show who sent it. */
const MARKED = {
  arrows: (bytes, side) => `${"><"[side]}${rows(bytes, 16, (row) => hex(row))}\n`,
  "long arrows": (bytes, side, at) =>
    `[${clock(at)}] ${["-->", "<--"][side]} ${hex(bytes, "-").toUpperCase()}`,
  "a heading": (bytes, side) =>
    `Then we ${["sent", "received"][side]} this:\n\n\`\`\`\n${rows(bytes, 8, (row) => hex(row))}\n\`\`\`\n`,
  "a length in brackets": (bytes, side, at) =>
    `2024-03-10T${clock(at)}Z DEBUG ${["TX", "RX"][side]}[${bytes.length}]: ${hex(bytes)}`,
  "a bare length": (bytes, side, at) => `${clock(at)} ${["TX", "RX"][side]} ${bytes.length} ${hex(bytes)}`,
  "a length after": (bytes, side) => `${["out", "in"][side]}: ${hex(bytes, "")} (${bytes.length} bytes)`,
  syslog: (bytes, side, at) =>
    `Dec 21 ${clock(at)} gw plc[4410]: ${["write", "read"][side]} len=${bytes.length} data=${hex(bytes, ":")}`,
  "a byte a line": (bytes, side, at) =>
    rows(bytes, 1, (row) => `${at}.0012,${["TX", "RX"][side]},0x${hex(row)}`),
  "short reads": (bytes, side, at) =>
    rows(bytes, 3, (row) => `${clock(at)} ttyS1 ${["sent", "got"][side]} ${row.length} bytes: ${hex(row)}`),
  names: (bytes, side) => `${["PC", "Robot"][side]}: ${hex(bytes)}`,
  "single letters": (bytes, side) => `${"AB"[side]}: ${hex(bytes)}`,
  "named ends": (bytes, side) => `${["host -> plc", "host <- plc"][side]}  ${hex(bytes)}`,
  "a Markdown table": (bytes, side, at) =>
    `| ${at + 10} | ${clock(at)} | ${["TX", "RX"][side]} | \`${hex(bytes)}\` |`,
  "Python's logging": (bytes, side, at) =>
    `2024-03-10 12:00:0${at},250 INFO ${["send", "recv"][side]} ${repr(bytes)}`,
  "JSON of another shape": (bytes, side, at) =>
    JSON.stringify({ seq: at + 10, dir: ["tx", "rx"][side], data: hex(bytes, "") }),
  "Node's Buffer": (bytes, side) => `${["sent", "received"][side]} <Buffer ${hex(bytes)}>`,
  colours: (bytes, side) => `\x1b[3${side + 1}m${["TX", "RX"][side]}\x1b[0m ${hex(bytes, "", " ")}`,
  "pyserial's spy": (bytes, side, at) =>
    rows(
      bytes,
      16,
      (row, from) =>
        `00000${at}.002 ${["TX", "RX"][side]}   ${offset(from)}  ${hex(row).padEnd(49)} ${column(row)}`,
    ),
  "Wireshark's stream as C arrays": (bytes, side, at) =>
    `char peer${side}_${at}[] = { /* Packet ${at + 10} */\n${rows(bytes, 8, (row) => `${hex(row, ", ", "0x")}, `).slice(0, -2)} };`,
  "wrapped by a terminal": (bytes, side) => `${["TX", "RX"][side]} ${hex(bytes)}`.replace(/.{40}/g, "$&\n"),
  "a word among the bytes": (bytes, side) =>
    `> ${"><"[side]} ${hex(bytes.subarray(0, -2))} CRC **${hex(bytes.subarray(-2))}**`,
  "a direction after": (bytes, side) => `${hex(bytes)}  (${["sent", "received"][side]})`,
  "signed bytes in a log": (bytes, side) =>
    `${["Sent", "Received"][side]} [${Int8Array.from(bytes).join(", ")}]`,
};

const UNMARKED = {
  "one run": (bytes) => hex(bytes, ""),
  "uneven groups": (bytes) => hex(bytes, "").replace(/(....)(..)(......)?/g, "$1 $2 $3\n"),
  colons: (bytes) => rows(bytes, 5, (row) => hex(row, ":")),
  offsets: (bytes) => rows(bytes, 16, (row, at) => `${offset(at)} ${hex(row)}`),
  "short offsets": (bytes) => rows(bytes, 8, (row, at) => `${offset(at, 2)}: ${hex(row)}`),
  "offsets like the words": (bytes) =>
    rows(bytes, 16, (row, at) => `${offset(at)} ${hex(row, "").replace(/..../g, "$& ")}`),
  "numbered lines": (bytes, _, at) => `${at + 10} ${hex(bytes)}`,
  "a quoted dump": (bytes) =>
    `Look at 10 or 12 of these, e.g. 05 06:\n${rows(bytes, 16, (row, at) => `> ${offset(at, 8)}  ${hex(row).padEnd(48)}  |${column(row)}|`)}`,
  "remarks after": (bytes, _, at) => `${hex(bytes)}   <- frame ${at + 10}, a bad face to add\n\n2024\nDec 21`,
  "a sentence": (bytes) => `It's \`${hex(bytes)}\`, as I said on 2024-03-10 (MAC aa:00:04:00:01:04).`,
  "labelled fields": (bytes) =>
    `header: ${hex(bytes.subarray(0, 8))}${bytes.length > 8 ? `\ndata: ${hex(bytes.subarray(8, -2))}\ncrc: ${hex(bytes.subarray(-2))}` : ""}`,
  "a C array": (bytes, _, at) =>
    `static const uint8_t f${at}[${bytes.length}] = {\n${rows(bytes, 12, (row) => `    ${hex(row, ", ", "0x")}, // 10 20`)}\n};`,
  "a C string": (bytes) => `char *s =\n${rows(bytes, 10, (row) => `  "${hex(row, "", "\\x")}"`)};`,
  "Java's casts": (bytes) =>
    `byte[] m = new byte[] {${[...bytes].map((byte) => `${byte > 127 ? "(byte) " : ""}0x${byte.toString(16)}`).join(", ")}};`,
  "Java's signed bytes": (bytes) =>
    `byte[] m = {\n${rows(bytes, 10, (row) => `  ${Int8Array.from(row).join(", ")},`)}\n};`,
  "Python's list": (bytes) => `msg = bytes([${bytes.join(", ")}])`,
  "Python's repr": (bytes) => `>>> port.read(99)\nbytearray(${repr(bytes)})`,
  "Python's repr in pieces": (bytes) => `m = (${rows(bytes, 6, repr)})`,
  fromhex: (bytes) => `bytes.fromhex("${hex(bytes)}")`,
  "printf of signed chars": (bytes) =>
    [...Int8Array.from(bytes)].map((byte) => (byte >>> 0).toString(16)).join(" "),
  "an assembler's": (bytes) => `  db ${hex(bytes, "h, ", "0")}h`,
  "angle brackets": (bytes) => `<${hex(bytes, "><")}>`,
  "VMS's DUMP": (bytes) =>
    rows(bytes, 16, (row, at) => {
      const words = hex([...row].reverse(), "")
        .toUpperCase()
        .padStart(32)
        .replace(/.{8}/g, " $&");
      return `${words} ${column(row).padEnd(16, ".")} ${offset(at, 6)}`;
    }),
  "bare escapes": (bytes) => hex(bytes, "", "\\x"),
  octal: (bytes) => [...bytes].map((byte) => byte.toString(8).padStart(3, "0")).join(" "),
};

/** The exchange with one bit wrong, and what a reader must then find. */
const DAMAGE = [
  [3, 20, "STRT STACK ACK data-crc ACK DATA1 ACK"],
  [2, 4, "STRT STACK header-crc DATA1 ACK DATA1 ACK"],
  [0, 0, "header-crc STACK ACK DATA1 ACK DATA1 ACK"],
  [6, 7, "STRT STACK ACK DATA1 ACK DATA1 header-crc"],
];
const damaged = (which, at) =>
  EXCHANGE.map(([side, bytes], index) => [
    side,
    bytes.map((byte, n) => (index === which && n === at ? byte ^ 2 : byte)),
  ]);

for (const [name, write] of Object.entries({ ...MARKED, ...UNMARKED })) {
  test(`${name}: no damage is invented, and none hidden`, () => {
    const text = (exchange) =>
      exchange.map(([side, bytes], at) => write(Buffer.from(bytes), side, at)).join("\n");
    const { names, frames } = decode(text(EXCHANGE));
    assert.equal(names, CLEAN);
    assert.equal(Buffer.from(frames[3].frame.data).toString("latin1"), TRAP);
    if (name in MARKED) assert.deepEqual(sidesOf(frames), SIDES);
    if (/12:00/.test(text(EXCHANGE))) assert.equal(frames[6].ms, 6000);
    for (const [which, at, found] of DAMAGE) assert.equal(decode(text(damaged(which, at))).names, found);
  });
}

const TOOLS = [
  "xxd",
  "xxd -p",
  "xxd -i",
  "xxd -a -g1 -u",
  "xxd -e",
  "xxd -b",
  "hexdump -C",
  "hexdump",
  "hexdump -x",
  "hexdump -b",
  "od",
  "od -c",
  "od -Ax -tx1c",
  "od -x",
  "od -t x1",
  "od -Ax -tx1z",
  "od -Ad -tu1",
  "od -An -v -tx1",
  "base64",
];

for (const command of TOOLS) {
  const [program, ...flags] = command.split(" ");
  const run = (exchange) =>
    spawnSync(program, flags, { input: Buffer.concat(exchange.map(([, bytes]) => bytes)) }).stdout;
  const output = run(EXCHANGE);
  test(`the output of ${command}`, { skip: !output?.length && "the program is not installed" }, () => {
    assert.equal(decode(output).names, CLEAN);
    assert.equal(decode(run(damaged(3, 20))).names, DAMAGE[0][2]);
  });
}

for (const name of [
  "socat-x.log",
  "socat-x-v.log",
  "strace-xx.log",
  "tcpdump-X.txt",
  "tcpdump-XX.txt",
  "tshark-x.txt",
  "follow-hex.txt",
  "follow-raw.txt",
  "follow-yaml.txt",
]) {
  test(`${name} gives the exchange with its directions, however it is saved or cut`, () => {
    const text = `${fixture(name)}`;
    const utf16 = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
    for (const [input, size] of [
      [text, 7],
      [utf16, 1e6],
      [`Can you help? I get 10 of these:\n\`\`\`text\n${text}\`\`\`\nThanks, Abe`, 1e6],
    ]) {
      const { names, frames } = decode(input, {}, size);
      assert.equal(names, CLEAN);
      assert.deepEqual(sidesOf(frames), SIDES);
    }
  });
}

const CASES = {
  "simh-dmc-debug.log": [
    "STRT STRT STACK STRT ACK DATA1 DATA1 ACK DATA2 ACK DATA2 DATA3 ACK",
    "DMC sent",
    "0101101010001",
  ],
  "pydecnet-trace.log": ["STRT STRT STACK ACK DATA1 ACK DATA2 ACK", "DMC-0 sent", "01011010"],
  "ser2net-trace.log": ["STRT STACK ACK DATA1 ACK DATA1 ACK", "tcp", "0100110"],
  "vending-arrows.txt": ["STRT STACK DATA1 ACK DATA1", ">", "01011"],
  "simh-offsets-only.txt": ["DATA4 ACK", undefined, "00"],
  "python-bytes.txt": ["REP DATA4", undefined, "00"],
  "c-declaration.txt": ["REP", undefined, "0"],
};

for (const [name, expected] of Object.entries(CASES)) {
  test(`${name} is read whole`, () => {
    const { names, frames } = decode(fixture(name));
    assert.deepEqual([names, frames[0].source, sidesOf(frames).join("")], expected);
  });
}

test("an ambiguous text comes with a note of how it was read", () => {
  assert.match(decode(fixture("simh-offsets-only.txt")).notes, /Line 1 .* as an offset/);
  assert.match(decode("0605 00c0 0100 9575").notes, /low byte first/);
  assert.match(decode(fixture("pydecnet-trace.log")).notes, /leaves out the last CRC/);
  assert.match(decode(`key 11 22 33 44 55 66\n${hex(frame("STRT"))}`).notes, /Passed over 1 line .* line 1/);
});

test("a number between an arrow and a colon, on a line of its own, is a time", () => {
  const ack = hex(frame("ACK"));
  const { frames, notes } = decode(`>>000412:\n>${ack}\n<<000450:\n${ack}\n>>001412:\n${ack}`);
  assert.deepEqual(
    frames.map(({ ms, source }) => `${source}${ms}`),
    [">0", "<38", ">1000"],
  );
  assert.match(notes, /Line 1 .* as times, in milliseconds/);
});

test("other forms of time and direction are kept", () => {
  const ack = hex(frame("ACK"));
  for (const [first, second, expected] of [
    ["1766318400250 TX ", "1766318401300 RX ", "sent0 received1050"],
    ["1766318400 > ", "1766318402 < ", ">0 <2000"],
    [">>000412: ", "<<000432: ", ">0 <20"],
    ["12:00:01.000: /dev/ttyS0\n", "12:00:02.000: /dev/ttyS1\n", "/dev/ttyS00 /dev/ttyS11000"],
    ["1. Master: ", "2. Slave: ", "Master Slave"],
  ]) {
    const { frames } = decode(`${first}${ack}\n${second}${ack}\n`);
    assert.equal(frames.map(({ source, ms = "" }) => `${source}${ms}`).join(" "), expected);
  }
});

test("a log's own word on a CRC that it leaves out is kept", () => {
  const log = `${fixture("pydecnet-trace.log")}`;
  const { names, frames } = decode(
    log.replace("Received DataMsg packet on", "DataMsg packet with bad data CRC on"),
  );
  assert.equal(names, "STRT STRT STACK ACK data-crc ACK DATA2 ACK");
  assert.equal(frames[4].source, "DMC-0 received");
  const unnamed = decode(log.replace(/Received AckMsg.*\n(.*)fc 55/, "Header CRC error\n$1fc 56")).frames[3];
  assert.deepEqual([unnamed.frame.fault, unnamed.source], ["header-crc", "DMC-0 received"]);
  assert.equal(
    decode(log.replace(/( {2}0000\/ 81 1c.{18}).*\n.*\n.*/, "$1")).names,
    "STRT STRT STACK ACK gap ACK DATA2 ACK",
  );
});

test("one frame that is two bytes short is damage, and all of them a log's habit", () => {
  const short = (num) => `RX ${hex(data(num).subarray(0, -2))}\n`;
  assert.equal(decode(short(1)).names, "truncated");
  assert.equal(decode(short(1) + short(2)).names, "DATA1 DATA2");
  assert.match(decode(`RX ${hex(data(1))}\n${short(2)}${short(3)}`).names, /^DATA1 data-crc/);
});

test("what a writer left out is a gap, and not damage", () => {
  const [long, ack] = [data(1, "x".repeat(70)), hex(frame("ACK"))];
  const dump = rows(long, 16, (row, at) => `${offset(at)}  ${hex(row)}`);
  assert.equal(decode(`${dump.replace(/0020.*\n/, "")}\n0000  ${ack}`).names, "gap ACK");
  assert.equal(decode(`TX ${hex(long.subarray(0, 20))} ...\nTX ${ack}`).names, "gap ACK");
  assert.equal(decode(`[\n${long.subarray(0, 20).join(", ")},\n  ... 60 more items\n]`).names, "gap");
  const traced = decode(
    `write(3, "${hex(long.subarray(0, 32), "", "\\x")}"..., 80) = 80\nread(3, "\\5\\1\\0\\0\\0\\1\\374U", 99) = 8`,
  );
  assert.equal(traced.names, "gap ACK");
  assert.match(traced.notes, /48 bytes are missing: strace/);
});

test("a message that a log shows apart from its frame is not damage", () => {
  const hello = Buffer.from("0501040aaaaaaaaaaaaaaaaaaaaa", "hex");
  const log = `TX payload ${repr(hello)}\nTX ${hex(data(1, hello))}\nRX ${hex(frame("ACK", { resp: 1 }))}`;
  assert.equal(decode(log).names, "DATA1 ACK");
});

test("numbers in the remarks and rulers around a dump are not bytes", () => {
  const ruler = `           ${hex(Array(16).keys()).toUpperCase()}`;
  assert.equal(
    decode(`${ruler}\n\n00000000   ${hex(frame("STRT"))}\n\nTicket:\n20240310\ndead beef\n`).names,
    "STRT",
  );
  assert.equal(
    decode(`000410 > ${hex(frame("STRT"))}\n000430 < ${hex(frame("STACK"))}`).frames[1].source,
    "<",
  );
});

test("a dump's last short row is not taken for an offset", () => {
  assert.equal(
    decode(
      rows(
        data(1, "\0".repeat(9)),
        16,
        (row, at) => `${offset(at, 8)}: ${hex(row, "").replace(/..../g, "$& ")}`,
      ),
    ).names,
    "DATA1",
  );
});

test("a frame that lost a byte is not padded from the numbers around it, nor read as Telnet", () => {
  const short = (text) => Buffer.concat([data(1, text).subarray(0, 9), data(1, text).subarray(10)]);
  // A length of 13 is written 0d 00, which is how Telnet sends a CR.
  for (const write of [
    (bytes) => `Read, size: 0x${offset(bytes.length, 2)} in all\n${hex(bytes)}`,
    (bytes) => `1,1766318400.25,RX,${bytes.length},"${hex(bytes)}"`,
    (bytes) => `000000 ${hex(bytes)}`,
    (bytes) => `${hex(bytes)} is number 12`,
    (bytes) => `${rows(bytes, 5, (row) => hex(row))} # 12`,
    (bytes) => JSON.stringify({ hex: hex(bytes, "") }),
  ])
    for (const text of ["tank level 62", "tank level 620"]) {
      const input = [short(text), data(2), data(3)].map(write).join("\n");
      assert.equal(decode(input).names, "data-crc header-crc DATA3", input);
    }
});

test("a frame that lost a byte is not padded with those of the other direction", () => {
  const text = [
    ["TX", data(1).subarray(0, -1)],
    ["RX", frame("ACK")],
    ["TX", data(2)],
  ]
    .map(([side, bytes]) => rows(bytes, 3, (row) => `${side} ${hex(row)}`))
    .join("\n");
  assert.equal(decode(text).names, "ACK data-crc header-crc");
});

test("bytes on lines of their own are found whatever follows them", () => {
  const lines = [...frame("STRT")].map((byte, at) => `< 0x${hex([byte])}${at % 2 ? "" : " (ENQ)"}`);
  assert.equal(decode(lines.join("\n")).names, "STRT");
});

test("a padded column of text is not bytes, even if it could be", () => {
  const dump = rows(
    data(1, "tank 62 ab cd ef 12 34 "),
    8,
    (row, at) => `|${offset(at, 8)}| ${hex(row).padEnd(47)} |${column(row).padEnd(16)}|`,
  );
  assert.equal(decode(dump).names, "DATA1");
});

test("a direction that is all garbage is shown", () => {
  const { names } = decode(`TX: ${hex(frame("STRT"))}\nRX: 3f 7e 12 99 e0 1c\n`);
  assert.equal(names, "STRT header-crc");
});

test("a slip among the bytes is refused by its line", () => {
  const good = hex(frame("STRT"));
  for (const slip of ["05 zz", "05 01 0O 00 00 01 fc 55", "05 01 00 0 01 fc 55", "050100000001fc5"])
    assert.throws(
      () => decode(`${good}\n${slip}\n${good}`),
      /^TraceError: line 2: .* is not hexadecimal/,
      slip,
    );
});

test("a text longer than one window, or one long line, loses nothing at the joins", () => {
  const line = Buffer.concat(Array.from({ length: 10 }, (_, at) => data(at + 1, "\x01z".repeat(3400))));
  for (const text of [
    `RX ${hex(line, "")}`,
    repr(line),
    rows(line, 16, (row, at) => `${offset(at, 6)} ${hex(row)}`),
  ])
    assert.deepEqual(decode(text).verdict.frames, { ...decode("").verdict.frames, DATA: 10 });
});
