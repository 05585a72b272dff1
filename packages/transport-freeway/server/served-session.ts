import {
  type ByteOrder,
  decodeIcpPacket,
  FREEWAY_HEADER_SIZE,
  FreewayControl,
  type FreewayHeader,
  type FreewayPacket,
  FreewayStatus,
  IcpModifier,
  type IcpPacket,
  isCircuitException,
  markedByteOrder,
  readCircuitException,
} from "@ddcmp/codec";
import type { BoardChannel, BoardError, ChannelClient, LinkHealth } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { HEADERS_SIZE } from "../defaults.ts";
import { encodeHealth, Feature, type Grant, type Opening } from "../extension.ts";
import type { PacketPipe } from "../pipe/packet-pipe.ts";
import { statusOfError } from "../statuses.ts";
import type { Host } from "./host.ts";
import type { RefusalLog } from "./refusal-log.ts";

/** One Freeway session at the server: it joins a board's channel to a connection. */
export class ServedSession implements ChannelClient {
  readonly board: number;
  /** The header of its packets from the board. */
  readonly header: FreewayHeader;
  /** The client has asked that received messages stay on the board. */
  holdsMessages = false;
  /** Its client, as the log names it. */
  readonly who: { readonly client: string; readonly label: string | undefined };
  private readonly opening: Opening;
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

  constructor(host: Host, pipe: PacketPipe, opening: Opening, session: number, clientSession: number) {
    const { FW_DATA: type, FW_ICP_READ: command } = host.board.codes;
    this.host = host;
    this.pipe = pipe;
    this.opening = opening;
    this.board = opening.board;
    this.who = { client: pipe.peer, label: opening.label || undefined };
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

  open(refusals: RefusalLog): Effect.Effect<Grant, BoardError> {
    const { board, label, features, maxDataLength } = this.opening;
    const { peer, maxBufSize } = this.pipe;
    const opening = this.host.board.open(
      {
        board,
        maxDataLength: Math.min(maxDataLength, maxBufSize - HEADERS_SIZE),
        label: label === "" ? peer : `${label} (${peer})`,
        acknowledge: features & Feature.handOver ? "delivered" : "received",
        onRefusal: (
          { usICPCommand, usProtCommand, usProtLinkID: link, usProtSessionID, data },
          status,
          cause,
        ) =>
          refusals.note({
            ...this.who,
            board,
            link,
            usICPCommand,
            usProtCommand,
            usProtSessionID,
            bytes: data.length,
            status,
            cause,
          }),
      },
      this,
    );
    return Effect.map(Scope.extend(opening, this.scope), (channel) => {
      this.channel = channel;
      this.regulate();
      const offered = Feature.health | (channel.confirm === undefined ? 0 : Feature.handOver);
      return { features: features & offered, waitingRoom: channel.waitingRoom ?? 0 };
    });
  }

  confirm(link: number, count: number): void {
    this.channel?.confirm?.(link, count);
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
    const { DLI_PROT_RECV_DATA } = this.host.board.codes;
    const acknowledgesAtOnce = !(this.opening.features & Feature.handOver);
    for (const packet of packets) {
      const isMessage =
        packet.usProtCommand === DLI_PROT_RECV_DATA &&
        packet.iProtModifier === IcpModifier.data &&
        packet.iICPStatus === 0;
      this.pipe.sendIcp(this.header, packet, this.order ?? "big", isMessage && acknowledgesAtOnce);
      if (packet.iProtModifier > IcpModifier.acknowledged) this.logEvent(packet);
    }
  }

  health(link: number, health: LinkHealth): void {
    if (!(this.opening.features & Feature.health)) return;
    const header = {
      ...this.header,
      type: this.host.board.codes.FW_CONTROL,
      command: FreewayControl.linkHealth,
    };
    this.pipe.send({
      _tag: "Freeway",
      ...header,
      data: encodeHealth(link, health, this.pipe.maxBufSize - FREEWAY_HEADER_SIZE),
    });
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
      ...this.who,
      session,
      cause: error.message,
    });
  }

  /** A link's start, stop or circuit exception. One that only repeats the link's last is left out. */
  private logEvent(packet: IcpPacket): void {
    const { usProtCommand, iProtModifier, usProtLinkID: link } = packet;
    const { log, board } = this.host;
    if (usProtCommand !== board.codes.DLI_PROT_RECV_DATA || this.lastEvents.get(link) === iProtModifier)
      return;
    this.lastEvents.set(link, iProtModifier);
    const fields = { ...this.who, board: this.board, link };
    if (isCircuitException(iProtModifier))
      log.warn("circuit exception", {
        ...fields,
        code: iProtModifier,
        cause: readCircuitException(packet).message,
      });
    else log.info(iProtModifier === IcpModifier.started ? "link started" : "link stopped", fields);
  }
}
