import type { IPublishPacket, MqttClient } from "mqtt";
import type { FarEndOptions } from "../end.ts";

/** Nothing holds back a publisher at QoS 0, so past this many held its messages are dropped. */
const MOST_HELD = 1024;
const PUBACK = 0x40;
/** The subscription option by which a retained message is not sent again at each connection. */
const NO_RETAINED = 2;
/** Given to the client's callback, an error keeps it from acknowledging, and lets it go on to the next packet. */
const NOT_YET = new Error("The message is acknowledged later");

/** Takes the messages for a link from one connection, and acknowledges each when the link's peer has. */
export class Subscriber {
  /** Why the broker refused the subscription, until it grants it. */
  refusal: string | undefined;
  isSubscribed = false;
  private readonly client: MqttClient;
  private readonly base: string;
  private readonly options: FarEndOptions;
  private isAsking = false;
  private isOpen = true;
  /** Once a message of this connection is on its way, none may be matched with one that is ahead of it. */
  private mayAdopt = true;
  /** Whether a message has come since `hasNewlyLingered` was last true. */
  private hasFresh = false;
  private oldestAtLastLook: Uint8Array | undefined;

  constructor(client: MqttClient, base: string, options: FarEndOptions) {
    this.client = client;
    this.base = base;
    this.options = options;
    // Waiting to call back would stop the client reading, and with it the answers to what we publish.
    client.handleMessage = (packet, next) => {
      if (this.isOpen) this.take(packet);
      next(NOT_YET);
    };
  }

  /** Subscribes, unless that is done or under way. */
  subscribe(): void {
    if (this.isSubscribed || this.isAsking) return;
    const topic = `${this.base}/out`;
    this.isAsking = true;
    this.client.subscribe({ [topic]: { qos: 1, rh: NO_RETAINED } }, (error, granted) => {
      this.isAsking = false;
      this.isSubscribed = !error && granted?.[0]?.qos === 1;
      const why = error?.message.replace(/^Subscribe error: /, "") ?? "it offers only QoS 0";
      this.refusal = this.isSubscribed
        ? undefined
        : `the broker refuses the subscription to ${topic} (${why})`;
    });
  }

  /** Whether the line has taken nothing since the last call. It is true once for each message, at most. */
  hasNewlyLingered(): boolean {
    const { oldest } = this.options.inbound;
    const lingers = this.hasFresh && oldest !== undefined && oldest === this.oldestAtLastLook;
    this.oldestAtLastLook = oldest;
    this.hasFresh &&= !lingers;
    return lingers;
  }

  close(why: string): void {
    if (this.isOpen) this.options.inbound.disown(why);
    this.isOpen = false;
  }

  private take(packet: IPublishPacket): void {
    const { inbound } = this.options;
    const { qos, dup, messageId = 0 } = packet;
    const payload = packet.payload as Buffer;
    const acknowledge =
      qos === 0
        ? undefined
        : () => void this.client.stream.write(Buffer.of(PUBACK, 2, messageId >> 8, messageId & 0xff));
    // A broker that has restarted uses packet IDs again, so without `dup` the same ID and bytes may be a new message.
    if (acknowledge && dup && this.mayAdopt && inbound.adopt(payload, acknowledge, messageId)) return;
    // The bridge is stopping, and the broker keeps what is not acknowledged.
    if (inbound.isShut && acknowledge !== undefined) return;
    const fault = this.findFault(packet);
    if (fault === undefined) {
      inbound.take(new Uint8Array(payload), acknowledge, acknowledge && messageId);
      this.mayAdopt = false;
      this.hasFresh = true;
      inbound.onMessages();
      return;
    }
    inbound.turnAway(fault);
    if (acknowledge === undefined) return;
    // Left unacknowledged, it would come back for ever. So it goes back to the broker, under another topic.
    if (payload.length > 0 && !packet.retain)
      this.client.publish(`${this.base}/rejected`, payload, { qos: 1 }, () => {});
    inbound.acknowledgeInTurn(acknowledge);
  }

  private findFault({ topic, payload, qos, retain }: IPublishPacket): string | undefined {
    const { inbound, longest } = this.options;
    if (topic !== `${this.base}/out`) return "they came by an older subscription of this client ID";
    if (retain) return "a retained message is an old one, and is not sent again";
    if (payload.length === 0) return "DDCMP forbids sending an empty message";
    if (payload.length > longest) return `longer than ${longest} bytes`;
    const isFull = inbound.isShut || inbound.held >= MOST_HELD;
    return qos === 0 && isFull ? "published at QoS 0, and the link could not take them in time" : undefined;
  }
}
