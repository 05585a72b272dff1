import {
  type ByteOrder,
  circuitException,
  decodeIcpPacket,
  type FreewayHeader,
  type FreewayPacket,
  FreewayStatus,
  IcpModifier,
  type IcpPacket,
  isCircuitException,
  markedByteOrder,
} from "@ddcmp/codec";
import type { BoardChannel, BoardError, ChannelClient } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import type { PacketPipe } from "../pipe/packet-pipe.ts";
import { statusOfError } from "../statuses.ts";
import type { Host } from "./host.ts";

/** One Freeway session at the server: it joins a board's channel to a connection. */
export class ServedSession implements ChannelClient {
  readonly board: number;
  /** The header of its packets from the board. */
  readonly header: FreewayHeader;
  /** The client has asked that received messages stay on the board. */
  holdsMessages = false;
  private readonly host: Host;
  private readonly pipe: PacketPipe;
  private readonly scope = Effect.runSync(Scope.make());
  private channel: BoardChannel | undefined;
  private order: ByteOrder | undefined;
  private readonly lastEvents = new Map<number, number>();
  /** What a write is sent back with, once the session has ended. */
  private endStatus: number | undefined;
  /** Stops and frees its links. What the board still holds is sent first. A second call waits for the first. */
  readonly close: Effect.Effect<void>;

  constructor(host: Host, pipe: PacketPipe, board: number, session: number, clientSession: number) {
    const { FW_DATA: type, FW_ICP_READ: command } = host.board.codes;
    this.host = host;
    this.pipe = pipe;
    this.board = board;
    this.header = { type, command, status: FreewayStatus.ok, clientSession, session };
    const close = Effect.suspend(() => {
      this.endStatus ??= FreewayStatus.sessionEnded;
      pipe.release(this);
      return Effect.ensuring(
        Scope.close(this.scope, Exit.void),
        Effect.sync(() => host.table.free(session)),
      );
    });
    this.close = Effect.runSync(Effect.cached(close));
  }

  open(maxDataLength: number): Effect.Effect<void, BoardError> {
    const opening = this.host.board.open({ board: this.board, maxDataLength, label: this.pipe.peer }, this);
    return Effect.map(Scope.extend(opening, this.scope), (channel) => {
      this.channel = channel;
      this.regulate();
    });
  }

  /** Passes a write to the board, and gives its Freeway status. */
  write({ data }: FreewayPacket, expedited: boolean): number {
    if (this.endStatus !== undefined) return this.endStatus;
    const decoded = decodeIcpPacket(data);
    if (Either.isLeft(decoded)) return FreewayStatus.shortData;
    const request = decoded.right;
    if (this.order === undefined || request.usICPCommand === this.host.board.codes.DLI_ICP_CMD_ATTACH)
      this.order = markedByteOrder(request.iICPStatus);
    if (this.channel?.write(request, expedited) === false) this.pipe.hold(this);
    return FreewayStatus.ok;
  }

  /** Holds the board back as far as the client and its connection require. */
  regulate(): void {
    if (this.pipe.isCongested) this.channel?.pause("all");
    else if (this.holdsMessages) this.channel?.pause("data");
    else this.channel?.resume();
  }

  /** Tells the client that the session is over, by a packet from the board that has a status and no data. */
  announceEnd(status: number): void {
    this.pipe.send({ _tag: "Freeway", ...this.header, status, data: new Uint8Array(0) });
  }

  receive(packets: ReadonlyArray<IcpPacket>): void {
    for (const packet of packets) {
      this.pipe.sendIcp(this.header, packet, this.order ?? "big");
      if (packet.iProtModifier > IcpModifier.acknowledged) this.logEvent(packet);
    }
  }

  drain(): void {
    this.pipe.release(this);
  }

  closed(error: BoardError): void {
    this.endStatus = statusOfError(error, FreewayStatus.icpOffline);
    this.pipe.release(this);
    this.announceEnd(this.endStatus);
    const { session } = this.header;
    this.host.log.warn("session ended by the board", {
      client: this.pipe.peer,
      session,
      cause: error.message,
    });
  }

  /** A link's start, stop or circuit exception. One that only repeats the link's last is left out. */
  private logEvent({ usProtCommand, iProtModifier, usProtLinkID: link }: IcpPacket): void {
    const { log, board } = this.host;
    if (usProtCommand !== board.codes.DLI_PROT_RECV_DATA || this.lastEvents.get(link) === iProtModifier)
      return;
    this.lastEvents.set(link, iProtModifier);
    const fields = { client: this.pipe.peer, board: this.board, link };
    if (isCircuitException(iProtModifier))
      log.warn("circuit exception", {
        ...fields,
        code: iProtModifier,
        cause: circuitException(iProtModifier).message,
      });
    else log.info(iProtModifier === IcpModifier.started ? "link started" : "link stopped", fields);
  }
}
