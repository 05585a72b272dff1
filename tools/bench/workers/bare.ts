import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { type Job, limitOf, reportRoundTrips, say } from "./job.ts";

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
    const began = performance.now();
    let bytes = 0;
    for (const goOn = limitOf(job); goOn(0); bytes += WRITE_SIZE)
      await new Promise((resolve) => socket.write(block, resolve));
    say("done", { messages: bytes / job.size, seconds: (performance.now() - began) / 1000 });
  },
  "bare-ping": async (job: Job): Promise<void> => {
    const socket = await dial(job);
    const message = new Uint8Array(job.size);
    const times: number[] = [];
    const goOn = limitOf(job);
    let sentAt = performance.now();
    socket.write(message);
    socket.on("data", () => {
      const now = performance.now();
      times.push(now - sentAt);
      sentAt = now;
      if (goOn(times.length)) socket.write(message);
      else reportRoundTrips(times);
    });
  },
};
