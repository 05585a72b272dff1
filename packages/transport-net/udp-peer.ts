import { isIP } from "node:net";
import { Deframer } from "@ddcmp/codec";
import { isLoopback, type NetEndpoint, plainIp, showEndpoint } from "./endpoint.ts";

/** The name is looked up again no more often than this, and only while the peer has been silent for as long. */
const LOOK_UP_MS = 2000;
/** A port that has spoken this lately is still the peer's, so two senders are never mixed. */
const PORT_HOLD_MS = 1000;
/** Sending starts a look-up no more often than this, since a peer may be away for months. */
const ROUTINE_LOOK_UP_MS = 5000;

/** Whether a socket bound to `local` can send to `ip`. */
export const canReach = (local: string, ip: string): boolean =>
  isIP(ip) === isIP(local) && (isLoopback(ip) || !isLoopback(local));

export interface UdpPeerPlan {
  /** As the user wrote it. */
  readonly named: NetEndpoint;
  /** What that first resolved to. */
  readonly ip: string;
  readonly localIp: string;
  readonly followsPort: boolean;
  resolve(host: string): Promise<ReadonlyArray<string>>;
  now(): number;
  /** `endpoint` or `stranger` has changed. */
  changed(): void;
}

const holdsFrame = (datagram: Uint8Array): boolean =>
  new Deframer().push(datagram).some(({ _tag }) => _tag !== "DAMAGED");

/** Knows where a UDP line's peer is just now, and which datagrams are its. */
export class UdpPeer {
  endpoint: NetEndpoint;
  /** The latest sender that was ignored since the peer was last heard. */
  stranger: NetEndpoint | undefined;
  private plain: string;
  private heardAt = -Infinity;
  private lookedUpAt: number;
  private isLookingUp = false;
  private readonly plan: UdpPeerPlan;

  constructor(plan: UdpPeerPlan) {
    this.plan = plan;
    this.endpoint = { host: plan.ip, port: plan.named.port };
    this.plain = plainIp(plan.ip);
    this.lookedUpAt = plan.now();
  }

  /** Where the ignored datagrams come from, and what to do about it. */
  get hint(): string | undefined {
    const { stranger, endpoint } = this;
    if (stranger === undefined) return undefined;
    const remedy =
      stranger.host === this.plain
        ? "give that port, or add follow=port if it changes"
        : "if that is the peer, give its address";
    return `datagrams come from ${showEndpoint(stranger)} and are ignored, since the peer is ${showEndpoint(endpoint)}; ${remedy}`;
  }

  admits(datagram: Uint8Array, address: string, port: number): boolean {
    const now = this.plan.now();
    const isItsHost = address === this.plain || plainIp(address) === this.plain;
    const mayMove = this.plan.followsPort && isItsHost && now >= this.heardAt + PORT_HOLD_MS;
    if (isItsHost && (port === this.endpoint.port || (mayMove && holdsFrame(datagram)))) {
      this.heardAt = now;
      if (port !== this.endpoint.port || this.stranger !== undefined) this.moveTo(this.endpoint.host, port);
      return true;
    }
    const host = plainIp(address);
    if (this.stranger?.host !== host || this.stranger.port !== port) {
      this.stranger = { host, port };
      this.plan.changed();
    }
    if (!isItsHost) this.lookUp(LOOK_UP_MS);
    return false;
  }

  sending(): void {
    this.lookUp(ROUTINE_LOOK_UP_MS);
  }

  private lookUp(intervalMs: number): void {
    const { named, now, resolve } = this.plan;
    const began = now();
    if (began < Math.max(this.heardAt + LOOK_UP_MS, this.lookedUpAt + intervalMs)) return;
    if (this.isLookingUp || isIP(named.host) !== 0) return;
    this.isLookingUp = true;
    this.lookedUpAt = began;
    // If the look-up fails, the old address stands.
    void resolve(named.host)
      .catch(() => [])
      .then((addresses) => {
        this.isLookingUp = false;
        if (this.heardAt < began) this.choose(addresses.filter((ip) => canReach(this.plan.localIp, ip)));
      });
  }

  /** Of a name's several addresses, the one that is sending to us is best, and then the one in use. */
  private choose(addresses: ReadonlyArray<string>): void {
    const find = (wanted: string | undefined) => addresses.find((ip) => plainIp(ip) === wanted);
    const ip = find(this.stranger?.host) ?? find(this.plain) ?? addresses[0];
    if (ip !== undefined && plainIp(ip) !== this.plain) this.moveTo(ip, this.plan.named.port);
  }

  private moveTo(host: string, port: number): void {
    this.endpoint = { host, port };
    this.plain = plainIp(host);
    this.stranger = undefined;
    this.plan.changed();
  }
}
