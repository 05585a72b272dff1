import { Buffer } from "node:buffer";
import { createServer } from "node:net";
import { reusedMessages, Verifier } from "../pattern.ts";
import { type Job, Stopwatch, say } from "./job.ts";

const PREFIX_SIZE = 2;

/** Reads messages that each follow their length, and dies at the first that is wrong. */
const sinkSocket = ({ port, size }: Job): void => {
  const verifier = new Verifier(size);
  const step = PREFIX_SIZE + size;
  let rest: Buffer = Buffer.alloc(0);
  const take = (bytes: Buffer): void => {
    const plain = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    const messages: Uint8Array[] = [];
    let at = 0;
    for (; at + step <= bytes.length; at += step) {
      if (bytes.readUInt16BE(at) !== size) throw new Error("A length is wrong");
      messages.push(plain.subarray(at + PREFIX_SIZE, at + step));
    }
    verifier.check(messages);
    rest = bytes.subarray(at);
  };
  createServer((socket) =>
    socket.on("data", (chunk: Buffer) => take(rest.length === 0 ? chunk : Buffer.concat([rest, chunk]))),
  ).listen(port, "127.0.0.1", () => say("ready"));
};

/** Publishes at QoS 1 with the `mqtt` package and nothing of ours, `window` messages at a time. */
const publishAlone = async (job: Job): Promise<void> => {
  const { connectAsync } = (await import("mqtt")).default;
  const client = await connectAsync({ host: "127.0.0.1", port: job.port, protocolVersion: 5 });
  (client.stream as { setNoDelay?(on: boolean): void }).setNoDelay?.(true);
  const next = reusedMessages(job.size);
  const watch = new Stopwatch(job);
  let messages = 0;
  const publishInTurn = async (): Promise<void> => {
    while (watch.goOn(messages)) {
      const [{ buffer, byteOffset, length }] = next(messages++, 1) as [Uint8Array];
      await client.publishAsync("bench/in", Buffer.from(buffer, byteOffset, length), { qos: 1 });
    }
  };
  await Promise.all(Array.from({ length: job.window }, publishInTurn));
  watch.reportRate(messages);
};

/** What stands on the far side of a bridge, or in its place. */
export const gatewayRoles = { "socket-sink": sinkSocket, "mqtt-publish": publishAlone };
