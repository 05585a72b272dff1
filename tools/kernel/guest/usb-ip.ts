import { Buffer } from "node:buffer";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { libc } from "./libc.ts";

const HEADER_SIZE = 48;
const Command = { submit: 1, submitted: 3, unlinked: 4 };
const Status = { stalled: -32, unlinked: -104 };
const [AF_UNIX, SOCK_STREAM, FULL_SPEED] = [1, 1, 2];

/** One request of the driver's. */
export interface Transfer {
  readonly endpoint: number;
  readonly isInput: boolean;
  readonly length: number;
  readonly setup: Buffer;
  data: Buffer;
  /** The driver has taken it back. */
  isCancelled: boolean;
  complete(input?: Uint8Array): void;
  stall(): void;
}

const serve = (socket: Socket, take: (transfer: Transfer) => void): void => {
  const pending = new Map<number, Transfer>();
  const reply = (
    command: number,
    sequence: number,
    status: number,
    length = 0,
    input: Uint8Array = Buffer.of(),
  ) => {
    const header = Buffer.alloc(HEADER_SIZE);
    header.writeUInt32BE(command, 0);
    header.writeUInt32BE(sequence, 4);
    header.writeInt32BE(status, 20);
    header.writeUInt32BE(length, 24);
    pending.delete(sequence);
    socket.write(Buffer.concat([header, input]));
  };
  let unread = Buffer.of();
  socket.on("error", () => {});
  socket.on("data", (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= HEADER_SIZE) {
      const word = (at: number): number => unread.readUInt32BE(at);
      const [isSubmit, sequence, isInput, length] = [
        word(0) === Command.submit,
        word(4),
        word(12) === 1,
        word(24),
      ];
      const end = HEADER_SIZE + (isSubmit && !isInput ? length : 0);
      if (unread.length < end) return;
      if (isSubmit) {
        const transfer: Transfer = {
          ...{ endpoint: word(16), isInput, length, isCancelled: false },
          setup: unread.subarray(40, HEADER_SIZE),
          data: unread.subarray(HEADER_SIZE, end),
          complete: (input = Buffer.of()) => {
            const given = input.subarray(0, isInput ? length : 0);
            reply(Command.submitted, sequence, 0, isInput ? given.length : length, given);
          },
          stall: () => reply(Command.submitted, sequence, Status.stalled),
        };
        pending.set(sequence, transfer);
        take(transfer);
      } else {
        const target = pending.get(word(20));
        if (target !== undefined) target.isCancelled = true;
        pending.delete(word(20));
        reply(Command.unlinked, sequence, target ? Status.unlinked : 0);
      }
      unread = unread.subarray(end);
    }
  });
};

let plugs = 0;

/** Plugs a device into a port of the kernel's virtual hub, by USB/IP. Returns how to unplug it. */
export const plugIn = async (hubPort: number, take: (transfer: Transfer) => void): Promise<() => void> => {
  const path = `/run/usb-${plugs++}`;
  const server = createServer().listen(path);
  await once(server, "listening");
  // The kernel takes this end over, so it must be one that the runtime does not read.
  const fd = libc.socket(AF_UNIX, SOCK_STREAM, 0);
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(`${path}\0`)]);
  if (libc.connect(fd, address, address.length) < 0) throw new Error(`Cannot connect to ${path}`);
  const [socket]: Socket[] = await once(server, "connection");
  serve(socket as Socket, take);
  writeFileSync("/sys/devices/platform/vhci_hcd.0/attach", `${hubPort} ${fd} ${hubPort + 1} ${FULL_SPEED}`);
  libc.close(fd);
  return () => {
    socket?.destroy();
    server.close();
  };
};
