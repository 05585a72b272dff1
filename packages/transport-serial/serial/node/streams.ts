import { Buffer } from "node:buffer";
import { C } from "../../system/abi.ts";
import { Channel, type ChannelUser, type DescriptorCalls } from "../../system/channel.ts";
import type { AddOnPort, Files, NodeSystem } from "./add-on.ts";

/** How bytes move through an open port. */
export interface Stream {
  /** Returns how many bytes were taken. If that is not all, `writable` or `lost` follows. */
  write(bytes: Uint8Array): number;
  readWaiting(): void;
  stop(): unknown;
  /** Bytes that were taken and have not reached the driver. */
  backlog?(): number;
  /** Forgets those, and says that the write in progress is about to be cut short. */
  discard?(): void;
}

const READABLE = 1;
const WRITABLE = 2;
const READ_SIZE = 4096;

/**
 * The add-on's own `read` spins for ever on a port that has hung up, and its `read` and `write` cancel each other's
 * polls. So only its poller is used, with plain calls on the descriptor, which does not block.
 */
export const descriptorCalls = ({ poller }: AddOnPort, files: Files): DescriptorCalls => {
  let failed = false;
  const attempt = (call: () => number): number => {
    try {
      return call();
    } catch (error) {
      const { code } = error as { code?: string };
      return code === "EAGAIN" || code === "EINTR" ? -C.EAGAIN : -C.EIO;
    }
  };
  return {
    read: (fd, into) => {
      const result = attempt(() => files.readSync(fd, into));
      failed ||= result === 0 || result === -C.EIO;
      return result;
    },
    write: (fd, bytes) => attempt(() => files.writeSync(fd, bytes)),
    watch: (_, report) => {
      let events = READABLE;
      const listen = (event: number) => (error: Error | null) => {
        if (events & event)
          report({ readable: event === READABLE, writable: event === WRITABLE, failed: false });
        // A hang-up shows as an error of the poll, or on macOS only as a failed read.
        if (events !== 0 && (failed || error)) report({ readable: false, writable: false, failed: true });
        if (events !== 0) poller.poll(events);
        // The add-on calls from outside Node's callback scope, so promises that were settled would otherwise wait.
        setImmediate(() => {});
      };
      poller.on("readable", listen(READABLE));
      poller.on("writable", listen(WRITABLE));
      poller.poll(events);
      return {
        wantWritable: (wanted) => {
          events = READABLE | (wanted ? WRITABLE : 0);
          poller.poll(events);
        },
        cancel: () => {
          events = 0;
          poller.poll(events);
          return undefined;
        },
      };
    },
  };
};

/** On Linux and macOS. */
export const descriptorStream = (port: AddOnPort, files: Files, user: ChannelUser): Stream => {
  const channel = new Channel(descriptorCalls(port, files), port.fd, user);
  channel.start();
  return channel;
};

/** On Windows, where a read or a write takes a thread and ends when it is done. One of each is in progress at most. */
export const overlappedStream = (port: AddOnPort, system: NodeSystem, user: ChannelUser): Stream => {
  // The add-on settles these promises outside Node's callback scope. Newer versions of Node then run nothing that waits
  // on them until the next timer, and an idle link has none.
  const stopTicking = system.keepTicking();
  const input = Buffer.alloc(READ_SIZE);
  let waiting: Uint8Array[] = [];
  let writing: "no" | "yes" | "cut short" = "no";
  let isStopped = false;
  const fail = (error: Error): void => {
    if (!isStopped) user.lost(error.message);
  };
  const read = (): void => {
    port.read(input, 0, input.length).then(({ bytesRead }) => {
      if (!isStopped && bytesRead > 0) user.receive(Uint8Array.from(input.subarray(0, bytesRead)));
      if (!isStopped) read();
    }, fail);
  };
  const writeWaiting = (): void => {
    writing = waiting.length > 0 && !isStopped ? "yes" : "no";
    if (writing === "no") return;
    port
      .write(Buffer.concat(waiting.splice(0)))
      .then(writeWaiting, (error) => (writing === "cut short" ? writeWaiting() : fail(error)));
  };
  read();
  return {
    write: (bytes) => {
      waiting.push(bytes.slice());
      if (writing === "no") writeWaiting();
      return bytes.length;
    },
    readWaiting: () => {},
    backlog: () => waiting.reduce((sum, { length }) => sum + length, 0),
    discard: () => {
      waiting = [];
      if (writing === "yes") writing = "cut short";
    },
    stop: () => {
      if (!isStopped) stopTicking();
      isStopped = true;
    },
  };
};
