// One measurement each, by separate processes on loopback TCP.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startMosquitto } from "../kill-gateway/mosquitto.ts";
import { type Child, freePort, sleep, type Usage } from "../processes/child.ts";
import { type Runtime, startCli, startPyDecnet, startServer, startWorker } from "../processes/programs.ts";
import { bitErrors, startRelay } from "../processes/relay.ts";
import { Dice } from "../simulate/dice.ts";
import type { Job, Report } from "./workers/job.ts";
import type { Role } from "./workers/main.ts";

export interface Work extends Omit<Job, "port"> {
  /** Go through a relay with this bit error rate, both ways. */
  readonly ber?: number;
}

const ENDLESS = 1e9;
const MOST_SESSIONS = 1024;

export const perSecond = ({ messages, seconds }: Report): number => (messages === 0 ? 0 : messages / seconds);

export const inFolder = async <Result>(use: (folder: string) => Promise<Result>): Promise<Result> => {
  const folder = mkdtempSync(join(tmpdir(), "ddcmp-bench-"));
  return use(folder).finally(() => rmSync(folder, { recursive: true }));
};

const sum = (values: ReadonlyArray<number>): number => values.reduce((total, value) => total + value, 0);

/** How many messages a `session-load` worker has verified so far. */
const countOf = async (client: Child): Promise<number> => {
  if (client.output.includes("FATAL")) throw new Error(client.output);
  client.output = "";
  return (await client.report<Report>("count")).messages;
};

/** The report of `near`, which dials the port that it is given in order to reach `far`. */
const dial = async (
  far: Child,
  port: number,
  { ber }: Work,
  near: (port: number) => Promise<Child>,
): Promise<Report> => {
  const noise = (way: number) => {
    const dice = new Dice(1, way);
    return bitErrors(ber ?? 0, () => dice.fraction());
  };
  const relay = ber ? await startRelay(port, noise) : undefined;
  const caller = await near(relay?.port ?? port);
  try {
    return await caller.report<Report>();
  } finally {
    relay?.close();
    await Promise.all([caller.stop(), far.stop()]);
  }
};

export const runOurs = async (
  runtime: Runtime,
  nearRole: Role,
  farRole: Role,
  work: Work,
): Promise<Report> => {
  const port = await freePort();
  const far = startWorker(runtime, farRole, { ...work, port });
  await far.report("ready");
  return dial(far, port, work, async (to) => startWorker(runtime, nearRole, { ...work, port: to }));
};

export const runPyDecnet = async (command: "send" | "ping", work: Work): Promise<Report> => {
  const port = await freePort();
  const farArgs = command === "send" ? ["sink", `tcp:${port}`, ENDLESS] : ["echo", `tcp:${port}`];
  const far = startPyDecnet(farArgs, work.window, work.seconds + 30);
  // It says nothing when it listens, and a first dial that fails costs 5 s.
  await sleep(1);
  return dial(far, port, work, async (to) =>
    startPyDecnet(
      [command, `tcp:${await freePort()}:127.0.0.1:${to}`, ENDLESS, work.size],
      work.window,
      // It compiles nothing, so the time of our warm-up counts too.
      work.seconds + (work.warmUp ?? 0),
    ),
  );
};

export const runSession = async (runtime: Runtime, work: Work): Promise<Report> => {
  const port = await freePort();
  const far = startWorker(runtime, "link-sink", { ...work, port });
  await far.report("ready");
  const served = await startServer(runtime, [`tcp://127.0.0.1:${port}`], ["--window", `${work.window}`]);
  return dial(far, served.port, work, async (to) =>
    startWorker(runtime, "session-send", { ...work, port: to }),
  ).finally(() => served.server.stop());
};

/** A `Link` sends to `ddcmp bridge`, whose other end the flags give. */
const runBridge = async (runtime: Runtime, work: Work, flags: string[], ready: RegExp): Promise<Report> => {
  const port = await freePort();
  const bridge = startCli(runtime, ["bridge", `tcp-listen://${port}`, ...flags]);
  await Promise.all([bridge.waitFor(ready), bridge.waitFor(/listening on/)]);
  return dial(bridge, port, work, async (to) => startWorker(runtime, "link-send", { ...work, port: to }));
};

export const runBridgeToSocket = async (runtime: Runtime, work: Work): Promise<Report> => {
  const port = await freePort();
  const sink = startWorker(runtime, "socket-sink", { ...work, port });
  await sink.report("ready");
  const flags = ["--socket", `tcp://127.0.0.1:${port}`];
  return runBridge(runtime, work, flags, /\d connected/).finally(() => sink.stop());
};

/** Publishes to mosquitto with `inFlight` messages unacknowledged, through a bridge or by the `mqtt` package alone. */
export const runToBroker = (
  runtime: Runtime,
  work: Work,
  inFlight: number,
  by: "bridge" | "package",
): Promise<Report> =>
  inFolder(async (folder) => {
    const port = await freePort();
    // A bridge keeps one place for its status.
    const settings = ["allow_anonymous true", `max_inflight_messages ${inFlight + 1}`];
    const broker = await startMosquitto(folder, port, settings);
    if (by === "package")
      return dial(broker, port, work, async () =>
        startWorker(runtime, "mqtt-publish", { ...work, port, window: inFlight }),
      );
    const flags = ["--mqtt", `mqtt://127.0.0.1:${port}/bench`];
    return runBridge(runtime, work, flags, /connected/).finally(() => broker.stop());
  });

/**
 * As few servers as the links need, each with its monitor and a client. The links are joined in pairs by simulated
 * cables, which count towards the servers' cost.
 */
export const runManyLinks = async (
  runtime: Runtime,
  { links = 0, ...work }: Work,
): Promise<{ perSecond: number; cores: number; megabytes: number }> => {
  const sites: Array<{ server: Child; port: number; links: number }> = [];
  const clients: Child[] = [];
  try {
    for (let left = links; left > 0; left -= MOST_SESSIONS) {
      const lines = Array.from({ length: Math.min(left, MOST_SESSIONS) }, (_, at) => `sim:${at >> 1}`);
      sites.push({ ...(await startServer(runtime, lines, ["--http", "0"])), links: lines.length });
    }
    for (const { port, links } of sites) {
      const client = startWorker(runtime, "session-load", { ...work, port, links });
      clients.push(client);
      await client.report("ready");
    }
    const total = (field: keyof Usage): number => sum(sites.map(({ server }) => server.usage[field]));
    const tally = async (): Promise<number> => sum(await Promise.all(clients.map(countOf)));
    // The runtime goes on collecting the garbage of start-up for a while, which would swamp an idle cost.
    await sleep(work.rate ? 10 : 30);
    const [before, cpuBefore, began] = [await tally(), total("cpuSeconds"), performance.now()];
    await sleep(work.seconds);
    const [after, cpuAfter, ended] = [await tally(), total("cpuSeconds"), performance.now()];
    const seconds = (ended - began) / 1000;
    return {
      perSecond: (after - before) / seconds,
      cores: (cpuAfter - cpuBefore) / seconds,
      megabytes: total("megabytes"),
    };
  } finally {
    await Promise.all([...clients, ...sites.map(({ server }) => server)].map((child) => child.stop()));
  }
};

/** The memory of sender and receiver together, four times a second. */
export const runMemory = async (runtime: Runtime, work: Work): Promise<number[]> => {
  const job = { ...work, port: await freePort() };
  const sink = startWorker(runtime, "link-sink", job);
  await sink.report("ready");
  const sender = startWorker(runtime, "link-send", job);
  const samples: number[] = [];
  const timer = setInterval(() => {
    if (sender.isRunning && sink.isRunning) samples.push(sender.usage.megabytes + sink.usage.megabytes);
  }, 250);
  await sender.report().finally(() => clearInterval(timer));
  await Promise.all([sender.stop(), sink.stop()]);
  return samples;
};
