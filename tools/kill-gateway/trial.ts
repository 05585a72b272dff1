import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Child, freePort, sleep } from "../processes/child.ts";
import { type Runtime, startCli, startProgram } from "../processes/programs.ts";
import { Application } from "./application.ts";
import { startMosquitto } from "./mosquitto.ts";

export const VICTIMS = ["server", "broker", "peer"] as const;
export type Victim = (typeof VICTIMS)[number];

/** One kill, by SIGKILL. */
export interface Blow {
  readonly victim: Victim;
  /** Whether to wait first until messages move both ways. If not, it may strike in the middle of a recovery. */
  readonly awaitsTraffic: boolean;
  readonly delaySeconds: number;
}

/** One direction's outcome. */
export interface Tally {
  readonly acknowledged: number;
  /** Acknowledged, and never received. */
  readonly missing: ReadonlyArray<number>;
  readonly repeats: number;
  /** First arrivals that came after a later message. */
  readonly outOfOrder: number;
}

/** What docs/gateway.md asks of a broker that is to lose nothing. */
const DURABLE = [
  "allow_anonymous true",
  "persistence true",
  "autosave_on_changes true",
  "autosave_interval 1",
  "max_queued_messages 0",
];
const TOPIC = "plant/crane";
/** The application keeps this far ahead of the line, so that the broker always holds some. */
const BACKLOG = 30;
const NUMBERS_PER_LIFE = 1_000_000;
const STALL_SECONDS = 60;
const POLL_SECONDS = 0.05;

const tally = (sent: ReadonlyArray<number>, got: ReadonlyArray<number>): Tally => {
  const arrived = new Set(got);
  const firsts = [...arrived];
  return {
    acknowledged: sent.length,
    missing: sent.filter((number) => !arrived.has(number)),
    repeats: got.length - arrived.size,
    outOfOrder: firsts.filter((number, at) => number < (firsts[at - 1] ?? 0)).length,
  };
};

/** Whether it came true before `STALL_SECONDS` had passed. */
const comesTrue = async (isSo: () => boolean): Promise<boolean> => {
  for (let waited = 0; waited < STALL_SECONDS; waited += POLL_SECONDS) {
    if (isSo()) return true;
    await sleep(POLL_SECONDS);
  }
  return false;
};

/**
 * Trades messages between a peer and an application, through `ddcmp serve` and mosquitto, and kills as it is told.
 * With `sparesBroker`, the broker is stopped in order and not killed, and nothing is published as retained.
 */
export const runTrial = async (
  runtime: Runtime,
  blows: Iterable<Blow>,
  sparesBroker = false,
): Promise<{ toBroker: Tally; toPeer: Tally }> => {
  // The broker saves at each change, and in memory that is quick. Killing a process leaves its files there too.
  const folder = mkdtempSync(join(existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), "ddcmp-"));
  const [journal, file] = [join(folder, "journal"), join(folder, "serve.cfg")];
  const [brokerPort, linePort] = [await freePort(), await freePort()];
  const section = `portNo = 0; line = "tcp://127.0.0.1:${linePort}"; replyTimer = "200ms"; mqtt = "mqtt://127.0.0.1:${brokerPort}/${TOPIC}";`;
  writeFileSync(file, `main { listen = "127.0.0.1:0"; }\ncrane { ${section} }\n`);
  writeFileSync(journal, "");

  const peer = { got: [] as number[], sent: [] as number[] };
  let journalRead = 0;
  const readJournal = (): void => {
    const text = readFileSync(journal, "latin1")
      .slice(journalRead)
      .replace(/[^\n]*$/, "");
    journalRead += text.length;
    for (const [, what, number] of text.matchAll(/(got|sent) (.*)\n/g))
      peer[what as "got" | "sent"].push(Number(number));
  };
  let lives = 0;
  let isSending = false;
  const application: Application = new Application(
    brokerPort,
    TOPIC,
    !sparesBroker,
    () => isSending && (application.sent.at(-BACKLOG) ?? 0) <= (peer.got.at(-1) ?? 0),
  );
  const start: Record<Victim, () => Child | Promise<Child>> = {
    broker: () => startMosquitto(folder, brokerPort, DURABLE),
    server: () => startCli(runtime, ["serve", file]),
    peer: () =>
      startProgram(runtime, "tools/kill-gateway/peer.ts", [
        `${linePort}`,
        journal,
        `${isSending ? ++lives * NUMBERS_PER_LIFE : 0}`,
      ]),
  };
  const running = new Map<Victim, Child>();
  const restart = async (victim: Victim): Promise<Child> => {
    await running.get(victim)?.stop(sparesBroker && victim === "broker" ? "SIGTERM" : "SIGKILL");
    running.set(victim, await start[victim]());
    return running.get(victim) as Child;
  };
  const untilTraffic = async (): Promise<void> => {
    readJournal();
    const [got, sent] = [peer.got.length, peer.sent.length];
    if (await comesTrue(() => peer.got.length > got && peer.sent.length > sent)) return;
    throw new Error(`Messages stopped moving. The server's log:\n${running.get("server")?.output}`);
  };

  const following = setInterval(readJournal, POLL_SECONDS * 1000);
  try {
    await restart("broker");
    await application.connect();
    const server = await restart("server");
    // A broker keeps messages only for a session that has subscribed, and the status follows the subscription.
    if (!(await comesTrue(() => application.hasSeenStatus)))
      throw new Error(`No status came:\n${server.output}`);
    isSending = true;
    await restart("peer");
    await untilTraffic();
    for (const { victim, awaitsTraffic, delaySeconds } of blows) {
      if (awaitsTraffic) await untilTraffic();
      await sleep(delaySeconds);
      await restart(victim);
    }
    await untilTraffic();
    isSending = false;
    await restart("peer");
    const outcome = () => ({
      toBroker: tally(peer.sent, application.got),
      toPeer: tally(application.sent, peer.got),
    });
    readJournal();
    await comesTrue(() => Object.values(outcome()).every(({ missing }) => missing.length === 0));
    return outcome();
  } finally {
    clearInterval(following);
    application.close();
    await Promise.all([...running.values()].map((child) => child.stop()));
    rmSync(folder, { recursive: true, force: true });
  }
};
