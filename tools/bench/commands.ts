// Measurements of `ddcmp send` and `ddcmp receive`, file to file.
import { execFileSync } from "node:child_process";
import { closeSync, fsyncSync, openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../check/files.ts";
import { Child, freePort, sleep } from "../processes/child.ts";
import { type Runtime, startCli, startEmpty } from "../processes/programs.ts";
import { makeMessages } from "./pattern.ts";
import { inFolder, type Work } from "./runs.ts";
import type { Report } from "./workers/job.ts";

/** A runtime gives back the memory of its start-up after a while. */
const SETTLING_SECONDS = 3;

/** A runtime, which runs the source, or the single executable, which holds Bun. */
export type Form = Runtime | "Executable";

const start = (form: Form, args: ReadonlyArray<string>, stdout?: number): Child =>
  form === "Executable"
    ? new Child([join(ROOT, "build/ddcmp"), ...args], { stdout })
    : startCli(form, args, stdout);

const patternOf = ({ count = 0, size }: Work): Uint8Array =>
  new Uint8Array((makeMessages(0, count, size)[0] as Uint8Array).buffer);

/** `send` copies the work's `count` of messages to the file of a `receive`, which stays running until `use` ends. */
const withReceiver = <Result>(
  form: Form,
  work: Work,
  flags: ReadonlyArray<string>,
  use: (receiver: Child, copy: () => Promise<Report>) => Promise<Result>,
): Promise<Result> =>
  inFolder(async (folder) => {
    const [port, source, target] = [await freePort(), join(folder, "source"), join(folder, "copy")];
    const content = patternOf(work);
    // Left for later, the writing of the source to the disk would fall into the measurement.
    writeFileSync(source, content, { flush: true });
    const output = openSync(target, "w");
    const receiver = start(form, ["receive", `tcp-listen://${port}`, ...flags], output);
    closeSync(output);
    const copy = async (): Promise<Report> => {
      const sender = start(form, ["send", `tcp://127.0.0.1:${port}`, source, "--window", `${work.window}`]);
      await sender.waitFor(/running/);
      const began = performance.now();
      await sender.waitFor(/all acknowledged/);
      const seconds = (performance.now() - began) / 1000;
      await sender.ended;
      if (!readFileSync(target).equals(content)) throw new Error("The copy differs from the file");
      return { messages: content.length / work.size, seconds };
    };
    await receiver.waitFor(/Waiting/);
    return use(receiver, copy).finally(() => receiver.stop());
  });

/** Timed from when the link runs until the last acknowledgement. Under Bun, `writes` is the number of batches. */
export const runCommands = (
  runtime: Runtime,
  work: Work,
  receiveFlags: ReadonlyArray<string> = [],
): Promise<Report & { readonly writes: number }> =>
  withReceiver(runtime, work, receiveFlags, async (receiver, copy) => {
    const before = receiver.writes;
    return { ...(await copy()), writes: receiver.writes - before };
  });

/** Writes the same bytes in so many batches, and syncs after each. */
export const runPlainSync = (work: Work, batches: number): Promise<Report> =>
  inFolder(async (folder) => {
    const content = patternOf(work);
    const messages = content.length / work.size;
    const startOf = (batch: number): number => Math.round((batch * messages) / batches) * work.size;
    const output = openSync(join(folder, "copy"), "w");
    const began = performance.now();
    for (let batch = 0; batch < batches; batch++) {
      writeSync(output, content.subarray(startOf(batch), startOf(batch + 1)));
      fsyncSync(output);
    }
    const seconds = (performance.now() - began) / 1000;
    closeSync(output);
    return { messages, seconds };
  });

/** Resident megabytes of an empty program, and of `receive` before and after its first 1,000 messages. */
export const weighReceive = (form: Form): Promise<Record<"empty" | "waiting" | "running", number>> => {
  if (form === "Executable")
    execFileSync(process.execPath, [join(ROOT, "tools/build/compile.ts")], { stdio: "pipe" });
  return withReceiver(form, { size: 984, window: 7, seconds: 0, count: 1000 }, [], async (receiver, copy) => {
    const idler = startEmpty(form === "Executable" ? "Bun" : form);
    await sleep(SETTLING_SECONDS);
    const [empty, waiting] = [idler.usage.megabytes, receiver.usage.megabytes];
    await idler.stop();
    await copy();
    await sleep(SETTLING_SECONDS);
    return { empty, waiting, running: receiver.usage.megabytes };
  });
};
