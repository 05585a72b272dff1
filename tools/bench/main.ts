// `npm run bench` prints every table of docs/performance.md. `npm run bench -- tcp ping` prints those named.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../check/files.ts";
import { MOSQUITTO } from "../kill-gateway/mosquitto.ts";
import { median } from "../processes/child.ts";
import { hasPyDecnet, RUNTIMES, type Runtime } from "../processes/programs.ts";
import { measureGoodput } from "./auto-size.ts";
import { runCommands, runPlainSync, weighReceive } from "./commands.ts";
import { PARSERS, timeParser, weighParser } from "./parsers.ts";
import { type Curve, plotGoodput } from "./plot.ts";
import {
  perSecond,
  runBridgeToSocket,
  runManyLinks,
  runMemory,
  runOurs,
  runPyDecnet,
  runSession,
  runToBroker,
  type Work,
} from "./runs.ts";
import { idealGoBackN, measureShare } from "./simulated-line.ts";
import { timeStartUp } from "./start-up.ts";
import type { Report } from "./workers/job.ts";

const RUNS = Number(process.env.BENCH_RUNS ?? 3);
const runtimes = RUNTIMES.filter((name) => process.env.BENCH_RUNTIMES?.includes(name) ?? true);
const WARM_UP = Number(process.env.BENCH_WARM_UP ?? 4);
const BULK: Work = { size: 984, window: 127, seconds: 2, warmUp: WARM_UP };

const row = (...cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);
const head = (...cells: string[]): void =>
  console.log(`\n| ${cells.join(" | ")} |\n|---|${"--:|".repeat(cells.length - 1)}`);
const figure = (value: number): string =>
  Number.isNaN(value) ? "not run" : value.toLocaleString("en", { maximumSignificantDigits: 3 });
const percent = (part: number): string => `${(100 * part).toFixed(1)}%`;
const times = (value: number, base: number): string =>
  `${figure(value)}${base > 0 ? ` (${figure(value / base)}×)` : ""}`;

const share = (value: number, base: number): string =>
  `${figure(value)} (${Math.round((100 * value) / base)}%)`;

const inTurn = async <Item, Result>(
  items: ReadonlyArray<Item>,
  run: (item: Item) => Promise<Result>,
): Promise<Result[]> => {
  const results: Result[] = [];
  for (const item of items) results.push(await run(item));
  return results;
};

const middle = async (run: () => Promise<Report>, read = perSecond): Promise<number> =>
  median((await inTurn(Array.from({ length: RUNS }), run)).map(read));

const peer = async (command: "send" | "ping", work: Work, read = perSecond): Promise<number> =>
  hasPyDecnet ? middle(() => runPyDecnet(command, work), read) : Number.NaN;

const linkToLink = (runtime: Runtime, work: Work): Promise<Report> =>
  runOurs(runtime, "link-send", "link-sink", work);

const compare = async (name: string, work: Work, base: number, run = linkToLink): Promise<void> =>
  row(
    name,
    figure(base),
    ...(await inTurn(runtimes, async (runtime) => times(await middle(() => run(runtime, work)), base))),
  );

const manyLinks = async (cases: ReadonlyArray<[links: number, rate: number]>): Promise<void> => {
  head("Links, busy both ways", "Line use", "Share of a core", "Per 100 links", "MB", "Per 100 links");
  for (const runtime of runtimes)
    for (const [links, rate] of cases) {
      const { perSecond, cores, megabytes } = await runManyLinks(runtime, {
        ...BULK,
        links,
        rate,
        seconds: 10,
      });
      row(
        `${runtime}, ${links} ${rate ? `at ${rate} bit/s` : "idle"}`,
        rate ? percent((perSecond * 994 * 8) / links / rate) : "",
        percent(cores),
        `${figure((1e4 * cores) / links)}%`,
        figure(megabytes),
        figure((100 * megabytes) / links),
      );
    }
};

const TABLES: Record<string, () => Promise<void>> = {
  tcp: async () => {
    head("Messages a second", "PyDECnet", ...runtimes);
    const base = await peer("send", BULK);
    await compare("Link to Link, 984 B, window 127", BULK, base);
    await compare(
      "`send` to `receive`, the same, with no warm-up",
      { ...BULK, count: 500_000 },
      base,
      runCommands,
    );
    await compare("Session, server, board, Link, the same", BULK, base, runSession);
    await compare("Link, `bridge`, socket, the same", BULK, base, runBridgeToSocket);
    await compare("Bare TCP, in units of 984 B", BULK, base, (runtime, work) =>
      runOurs(runtime, "bare-send", "bare-sink", work),
    );
    for (const work of [
      { ...BULK, window: 7 },
      { ...BULK, size: 64 },
    ])
      await compare(`Link to Link, ${work.size} B, window ${work.window}`, work, await peer("send", work));
  },
  sync: async () => {
    head("Messages a second to the disk, Bun", "In a batch", "Plain program", "`receive --sync`");
    for (const window of [7, 127]) {
      const work = { ...BULK, window, count: 3000 * window };
      const pairs = await inTurn(Array.from({ length: RUNS }), async () => {
        const ours = await runCommands("Bun", work, ["--sync"]);
        const plain = perSecond(await runPlainSync(work, ours.writes));
        return { batch: ours.messages / ours.writes, plain, ours: perSecond(ours) };
      });
      const of = (field: keyof (typeof pairs)[number]): number => median(pairs.map((pair) => pair[field]));
      row(`Window ${window}`, figure(of("batch")), figure(of("plain")), share(of("ours"), of("plain")));
    }
  },
  mqtt: async () => {
    if (MOSQUITTO === undefined) return console.log("\nmqtt: not run, as mosquitto is not installed");
    head("Messages a second to mosquitto", "`mqtt` alone", "Link, `bridge`");
    for (const runtime of runtimes)
      for (const inFlight of [19, 63]) {
        const alone = await middle(() => runToBroker(runtime, BULK, inFlight, "package"));
        const ours = await middle(() => runToBroker(runtime, BULK, inFlight, "bridge"));
        row(`${runtime}, ${inFlight} in flight`, figure(alone), share(ours, alone));
      }
  },
  ping: async () => {
    head("Round trip of 64 B, µs", "Bare TCP", "DDCMP");
    const work = { ...BULK, size: 64, window: 7 };
    const read = (report: Report): number => report.rtt_median_us ?? Number.NaN;
    for (const runtime of runtimes) {
      const bare = await middle(() => runOurs(runtime, "bare-ping", "bare-echo", work), read);
      row(
        runtime,
        figure(bare),
        times(await middle(() => runOurs(runtime, "link-ping", "link-echo", work), read), bare),
      );
    }
    row("PyDECnet", "", figure(await peer("ping", work, read)));
  },
  relay: async () => {
    head("Messages a second through a damaging relay", "PyDECnet", ...runtimes);
    for (const work of [7, 127].flatMap((window) =>
      [1e-6, 1e-5, 1e-4].map((ber) => ({ ...BULK, window, ber })),
    ))
      await compare(
        `Window ${work.window}, error rate ${work.ber.toExponential()}`,
        work,
        await peer("send", work),
      );
  },
  line: async () => {
    head("Clean line, both ways", "Share of what the framing allows");
    for (const rate of [9600, 263_100])
      row(
        `${rate} bit/s`,
        percent(await measureShare({ rate, delayMs: 0, ber: 0, bothWays: true, earlyRep: true }, 2000)),
      );
    const bers = [1e-6, 3e-6, 1e-5, 3e-5, 1e-4];
    head("Share of ideal go-back-N", ...bers.map((ber) => ber.toExponential()));
    const curves = await inTurn([0, 10, 35, 100, 250], async (delayMs): Promise<Curve> => {
      const points = await inTurn(bers, async (ber) => {
        const line = { rate: 56_000, delayMs, ber, bothWays: false, earlyRep: true };
        return { ber, measured: await measureShare(line, 5000), ideal: idealGoBackN(line) };
      });
      row(`Delay ${delayMs} ms`, ...points.map(({ measured, ideal }) => percent(measured / ideal)));
      return { label: `delay ${delayMs} ms`, points };
    });
    writeFileSync(join(ROOT, "docs/images/goodput.svg"), plotGoodput(curves.filter((_, at) => at % 2 === 0)));
  },
  size: async () => {
    const sizes = [32, 64, 96, 128, 192, 256, 384, 512, 768, 984];
    head("Share of a noisy line", "984 B", "Best fixed size", "`auto`", "`auto` against the best");
    for (const ber of [0, 1e-6, 1e-5, 3e-5, 1e-4, 3e-4]) {
      const measure = (size: number | "auto"): Promise<number> =>
        measureGoodput({ rate: 56_000, delayMs: 10, ber }, size, 1e6);
      const [fixed, auto] = [await inTurn(sizes, measure), await measure("auto")];
      const best = Math.max(...fixed);
      row(
        `Error rate ${ber === 0 ? 0 : ber.toExponential()}`,
        percent(fixed.at(-1) as number),
        `${percent(best)} at ${sizes[fixed.indexOf(best)]} B`,
        percent(auto),
        percent(auto / best),
      );
    }
  },
  links: () =>
    manyLinks([
      [100, 64_000],
      [1024, 64_000],
      [1024, 0],
    ]),
  servers: () =>
    manyLinks([
      [1024, 2400],
      [10_240, 2400],
    ]),
  resident: async () => {
    head("Resident MB", "Empty program", "`receive`, waiting", "`receive`, after 1,000 messages");
    for (const form of ["Executable", ...runtimes] as const) {
      const { empty, waiting, running } = await weighReceive(form);
      row(form, figure(empty), times(waiting, empty), times(running, empty));
    }
  },
  parsers: async () => {
    head("Parsing, ms", "300 kB", "3 MB");
    for (const [name, parser] of Object.entries(PARSERS)) {
      const [large, small] = [timeParser(parser, 3e6), timeParser(parser, 3e5)];
      row(name, figure(small), times(large, small));
    }
    head("Parsing, MB kept", "300 kB", "3 MB");
    for (const name of Object.keys(PARSERS))
      row(name, ...[3e5, 3e6].map((size) => weighParser(name, size).toFixed(2)));
  },
  start: async () => {
    head("Starting, ms of CPU", "Empty program", "`decode` of one frame", "`send --help`");
    for (const { runtime, bare, decode, send } of timeStartUp(runtimes))
      row(runtime, figure(bare), times(decode, bare), times(send, bare));
  },
  memory: async () => {
    head("Moving 10 GB: peak MB of both ends", "First quarter", "Second", "Third", "Last");
    for (const runtime of runtimes) {
      const samples = await runMemory(runtime, { ...BULK, warmUp: 0, seconds: 280, count: 1e10 / BULK.size });
      const peak = (part: number): number =>
        Math.max(...samples.slice((part * samples.length) / 4, ((part + 1) * samples.length) / 4));
      row(runtime, ...[0, 1, 2, 3].map(peak).map(figure));
    }
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TABLES);
if (!chosen.every((name) => Object.hasOwn(TABLES, name))) {
  console.error(`The tables are ${Object.keys(TABLES).join(", ")}`);
  process.exit(2);
}
console.log(`${cpus().length} cores of ${cpus()[0]?.model}; medians of ${RUNS} runs`);
for (const name of chosen) await TABLES[name]?.();
