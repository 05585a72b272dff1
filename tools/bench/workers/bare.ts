import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { type Job, Stopwatch, say } from "./job.ts";

const WRITE_SIZE = 64 * 1024;

const listen = ({ port }: Job, serve: (socket: Socket) => void): void => {
  createServer((socket) => serve(socket.setNoDelay(true))).listen(port, "127.0.0.1", () => say("ready"));
};

const dial = async ({ port }: Job): Promise<Socket> => {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  return socket.setNoDelay(true);
};

/** TCP with no protocol on it. */
export const bareRoles = {
  "bare-sink": (job: Job): void => listen(job, (socket) => socket.resume()),
  "bare-echo": (job: Job): void => listen(job, (socket) => socket.on("data", (chunk) => socket.write(chunk))),
  "bare-send": async (job: Job): Promise<void> => {
    const socket = await dial(job);
    const block = new Uint8Array(WRITE_SIZE);
    const watch = new Stopwatch(job);
    let messages = 0;
    for (; watch.goOn(messages); messages += WRITE_SIZE / job.size)
      await new Promise((resolve) => socket.write(block, resolve));
    watch.reportRate(messages);
  },
  "bare-ping": async (job: Job): Promise<void> => {
    const socket = await dial(job);
    const message = new Uint8Array(job.size);
    const times: number[] = [];
    const watch = new Stopwatch(job);
    let sentAt = performance.now();
    socket.write(message);
    socket.on("data", () => {
      const now = performance.now();
      times.push(now - sentAt);
      sentAt = now;
      if (watch.goOn(times.length)) socket.write(message);
      else watch.reportRoundTrips(times);
    });
  },
};
