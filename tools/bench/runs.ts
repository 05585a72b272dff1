// One measurement each, by separate processes on loopback TCP.
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Child, freePort, sleep } from "../processes/child.ts";
import { type Runtime, startCli, startPyDecnet, startServer, startWorker } from "../processes/programs.ts";
import { bitErrors, startRelay } from "../processes/relay.ts";
import { Dice } from "../simulate/dice.ts";
import { makeMessages } from "./pattern.ts";
import type { Job, Report } from "./workers/job.ts";
import type { Role } from "./workers/main.ts";

export interface Work extends Omit<Job, "port"> {
  /** Go through a relay with this bit error rate, both ways. */
  readonly ber?: number;
}

const ENDLESS = 1e9;
const FILE_MESSAGES = 500_000;

export const perSecond = ({ messages, seconds }: Report): number => (messages === 0 ? 0 : messages / seconds);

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
      work.seconds,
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

/** File to file, timed from when the link runs until the last acknowledgement. */
export const runCommands = async (runtime: Runtime, { size, window }: Work): Promise<Report> => {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), "ddcmp-bench-"))];
  const [source, copy] = [join(folder, "source"), join(folder, "copy")];
  const content = new Uint8Array((makeMessages(0, FILE_MESSAGES, size)[0] as Uint8Array).buffer);
  writeFileSync(source, content);
  const output = openSync(copy, "w");
  try {
    const receiver = startCli(
      runtime,
      ["receive", `tcp-listen://${port}`, "--count", `${FILE_MESSAGES}`],
      output,
    );
    await receiver.waitFor(/Waiting/);
    const sender = startCli(runtime, ["send", `tcp://127.0.0.1:${port}`, source, "--window", `${window}`]);
    await sender.waitFor(/running/);
    const began = performance.now();
    await sender.waitFor(/all acknowledged/);
    const seconds = (performance.now() - began) / 1000;
    await Promise.all([sender.ended, receiver.ended]);
    if (!readFileSync(copy).equals(content)) throw new Error("The copy differs from the file");
    return { messages: FILE_MESSAGES, seconds };
  } finally {
    closeSync(output);
    rmSync(folder, { recursive: true });
  }
};

/** A server whose links are joined in pairs by simulated cables, which count towards its cost. */
export const runManyLinks = async (
  runtime: Runtime,
  work: Work,
): Promise<Report & { cores: number; megabytes: number }> => {
  const lines = Array.from({ length: work.links ?? 0 }, (_, at) => `sim:${at >> 1}`);
  const { server, port } = await startServer(runtime, lines);
  const client = startWorker(runtime, "session-load", { ...work, port });
  try {
    await client.report("warm");
    const before = server.usage;
    const report = await client.report<Report>();
    if (client.output.includes("FATAL")) throw new Error(client.output);
    const { cpuSeconds, megabytes } = server.usage;
    return { ...report, cores: (cpuSeconds - before.cpuSeconds) / report.seconds, megabytes };
  } finally {
    await Promise.all([client.stop(), server.stop()]);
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
