import type { LinkHealth } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type { IClientOptions, IConnackPacket, MqttClient } from "mqtt";
import type { FarEndOptions } from "../end.ts";
import { systemProblem } from "../errors.ts";
import type { BrokerAddress } from "./broker-address.ts";
import type { BrokerFiles, BrokerSecrets } from "./broker-files.ts";
import { Publisher } from "./publisher.ts";
import type { Refusal } from "./refusal.ts";
import { Subscriber } from "./subscriber.ts";

/** The broker publishes our will once it has heard nothing for one and a half times this. */
const KEEP_ALIVE_S = 10;
const CONNECT_LIMIT_MS = 10_000;
const SESSION_NEVER_EXPIRES = 0xffff_ffff;
/** How many unacknowledged messages we send the broker, unless it says fewer. */
const MOST_IN_FLIGHT = 64;
/** The codes by which MQTT 3.1.1 and 5 refuse a protocol version. */
const WRONG_VERSION = [1, 132];
const PARTING_LIMIT = "500 millis";
/** A broker that crashes forgets our will and keeps our status. So one that says `up` expires unless it is renewed. */
const UP_EXPIRES_S = 90;
/** At four ticks a second, this is 30 seconds. */
const RENEWAL_TICKS = 120;

const DISCONNECT_CAUSES: Record<number, string> = {
  139: "the broker is shutting down",
  142: "another client has connected with our client ID; give each its own with ?client=ID",
  149: "the broker found a packet too large",
};

export interface BrokerEndOptions extends FarEndOptions, BrokerFiles {
  readonly name?: string | undefined;
  /** The link's window. The broker keeps what would not fit in it. */
  readonly window: number;
  readonly health: () => LinkHealth | undefined;
}

/** What is retained at `TOPIC/status`. */
type Status = Pick<LinkHealth, "up" | "message"> & { readonly cause: string; readonly since?: number };

const OFFLINE: Status = {
  up: false,
  cause: "offline",
  message: "the gateway has died, or cannot reach the broker",
};
const STOPPED: Status = { up: false, cause: "stopped", message: "the gateway was stopped" };

export interface Dialling {
  readonly connect: (options: IClientOptions) => MqttClient;
  readonly address: BrokerAddress;
  readonly secrets: BrokerSecrets;
  readonly protocolVersion: 4 | 5;
  readonly refusal: Refusal;
}

/** One connection to a broker. The client is never reused, so that only the flows remember what is unacknowledged. */
export class Connection {
  readonly closed: Effect.Latch = Effect.unsafeMakeLatch();
  /** Why it closed. */
  problem: string | undefined;
  /** The broker does not speak our version of MQTT. */
  isTooNew = false;
  private readonly client: MqttClient;
  private readonly topic: string;
  private readonly options: BrokerEndOptions;
  private readonly subscriber: Subscriber;
  private readonly refusal: Refusal;
  private publisher: Publisher | undefined;
  private shown: string | undefined;
  private isShowing = false;
  private ticksToRenewal = Infinity;
  private told: string | undefined;

  constructor(dialling: Dialling, options: BrokerEndOptions, onConnect: (hasSession: boolean) => void) {
    const { connect, address, secrets, protocolVersion } = dialling;
    this.options = options;
    this.topic = address.topic;
    this.refusal = dialling.refusal;
    this.client = connect({
      ...secrets,
      protocol: address.usesTls ? "mqtts" : "mqtt",
      host: address.host,
      port: address.port,
      protocolVersion,
      clientId: address.clientId,
      clean: false,
      properties: { sessionExpiryInterval: SESSION_NEVER_EXPIRES, receiveMaximum: options.window },
      will: {
        topic: `${this.topic}/status`,
        payload: Buffer.from(this.encode(OFFLINE)),
        qos: 1,
        retain: true,
      },
      keepalive: KEEP_ALIVE_S,
      connectTimeout: CONNECT_LIMIT_MS,
      reconnectPeriod: 0,
      resubscribe: false,
      writeCache: false,
    });
    this.subscriber = new Subscriber(this.client, this.topic, options);
    this.client.on("connect", (answer) => {
      onConnect(answer.sessionPresent);
      this.begin(answer);
    });
    const fail = (error: Error): void => {
      this.publisher?.failed(error);
      this.isTooNew ||= WRONG_VERSION.includes((error as { code?: number }).code ?? 0);
      this.problem ??= systemProblem(error)
        .replace(/^Connection refused: /, "the broker refuses us: ")
        .replace(/^(keepalive|connack) timeout$/i, "the broker does not answer");
      this.client.stream.destroy();
    };
    // The client passes on only some of its socket's errors.
    this.client.on("error", fail).stream.on("error", fail);
    this.client.on("disconnect", ({ reasonCode = 0 }) => {
      this.problem ??= DISCONNECT_CAUSES[reasonCode] ?? `the broker disconnected us with code ${reasonCode}`;
    });
    this.client.on("close", () => this.end("the connection to the broker closed"));
  }

  /** Shows any change of health, and asks again for what the broker has refused. */
  tick(): void {
    const { publisher, subscriber, options } = this;
    if (publisher === undefined) return;
    this.refusal.tick();
    const refusal = this.refusal.words ?? subscriber.refusal;
    if (refusal !== this.told)
      options.notify(refusal ?? "the broker no longer refuses", refusal ? "warn" : "info");
    this.told = refusal;
    options.setStatus({ ready: refusal === undefined, detail: refusal ?? "connected to the broker" });
    publisher.resume();
    subscriber.subscribe();
    // Mosquitto does not save for a message that it has sent straight on, but does for a retained one, and then saves all.
    this.ticksToRenewal = subscriber.hasNewlyLingered() ? 0 : this.ticksToRenewal - 1;
    this.showHealth();
  }

  /** Only once the subscription stands, so that whoever reads `up` may publish. */
  private showHealth(): void {
    const health = this.options.health();
    const refusal = this.refusal.words ?? this.subscriber.refusal;
    if (this.isShowing || this.publisher === undefined || health === undefined) return;
    if (refusal === undefined && !this.subscriber.isSubscribed) return;
    const { up, cause, message, since } = health;
    const status =
      refusal === undefined
        ? { up, cause, message, since }
        : { up: false, cause: "broker-refuses", message: refusal };
    const text = this.encode(status);
    const isNew = text !== this.shown;
    if (!isNew && this.ticksToRenewal > 0) return;
    this.shown = text;
    this.isShowing = true;
    this.ticksToRenewal = status.up ? RENEWAL_TICKS : Infinity;
    // At QoS 1, renewals would fill the queue of a subscriber that is away, and crowd out its messages.
    this.show(status, isNew ? 1 : 0, (error) => {
      this.isShowing = false;
      if (error) this.options.notify(`the broker refuses ${this.topic}/status (${error.message})`, "warn");
    });
  }

  /** Leaves in order, so that the broker has our last acknowledgements and does not publish the will. */
  readonly part: Effect.Effect<void> = Effect.suspend(() => {
    const wasConnected = this.publisher !== undefined;
    this.release("the bridge stopped");
    if (!wasConnected) return Effect.void;
    this.show(STOPPED, 1, () => this.client.end());
    return Effect.race(
      Effect.interruptible(this.closed.await),
      Effect.interruptible(Effect.sleep(PARTING_LIMIT)),
    );
  }).pipe(
    Effect.ensuring(
      Effect.sync(() => {
        this.client.end(true);
        this.client.stream.destroy();
      }),
    ),
  );

  private begin({ properties }: IConnackPacket): void {
    const { client, options } = this;
    (client.stream as { setNoDelay?: (on: boolean) => void }).setNoDelay?.(true);
    // One place is kept for the status.
    const mostInFlight = Math.max(1, Math.min(MOST_IN_FLIGHT, properties?.receiveMaximum ?? Infinity) - 1);
    const publisher = new Publisher(client, `${this.topic}/in`, mostInFlight, this.refusal, options);
    this.publisher = publisher;
    options.outbound.onMessages = () => publisher.publishWaiting();
    this.tick();
  }

  private show(status: Status, qos: 0 | 1, done: (error?: Error) => void): void {
    const properties = status.up ? { messageExpiryInterval: UP_EXPIRES_S } : undefined;
    this.client.publish(`${this.topic}/status`, this.encode(status), { qos, retain: true, properties }, done);
  }

  private encode(status: Status): string {
    return JSON.stringify({ name: this.options.name, ...status });
  }

  private release(why: string): void {
    this.subscriber.close(why);
    this.publisher?.close(why);
    this.publisher = undefined;
  }

  private end(why: string): void {
    this.release(why);
    this.closed.unsafeOpen();
  }
}
