import mqtt, { type MqttClient } from "mqtt";

const MOST_UNANSWERED = 3;
const PACE_MS = 5;
const REDIAL_MS = 50;

/** The program on the broker's side. It never publishes a message twice, so no repeat is its own doing. */
export class Application {
  /** What came from the line, in order. */
  readonly got: number[] = [];
  /** What the broker acknowledged. */
  readonly sent: number[] = [];
  hasSeenStatus = false;
  private client: MqttClient | undefined;
  private next = 1;
  private isOpen = true;
  private readonly port: number;
  private readonly topic: string;
  private readonly retain: boolean;
  private readonly maySend: () => boolean;

  constructor(port: number, topic: string, retain: boolean, maySend: () => boolean) {
    this.port = port;
    this.topic = topic;
    this.retain = retain;
    this.maySend = maySend;
  }

  /** Resolves once it has subscribed. After that it dials again whenever it is cut off. */
  connect(): Promise<void> {
    const options = {
      host: "127.0.0.1",
      port: this.port,
      clientId: "application",
      clean: false,
      reconnectPeriod: 0,
      keepalive: 0,
    };
    const client = mqtt.connect(options);
    let unanswered = 0;
    // Mosquitto acknowledges before it saves, so its word counts only once it has answered a ping too.
    const awaitingPing: number[] = [];
    client.on("packetreceive", ({ cmd }) => {
      if (cmd !== "pingresp") return;
      unanswered--;
      this.sent.push(...awaitingPing.splice(0, 1));
    });
    const pace = setInterval(() => {
      if (!client.connected || unanswered >= MOST_UNANSWERED || !this.maySend()) return;
      const number = this.next++;
      unanswered++;
      // Mosquitto saves for a retained message, and not for another that it can send straight on.
      client.publish(`${this.topic}/out`, `${number}`, { qos: 1, retain: this.retain }, (error) => {
        if (error) return;
        awaitingPing.push(number);
        client.sendPing();
      });
    }, PACE_MS);
    this.client = client;
    client
      .on("error", () => {})
      .on("message", (topic, payload) => {
        if (topic.endsWith("/status")) this.hasSeenStatus = true;
        else this.got.push(Number(payload));
      });
    client.once("close", () => {
      clearInterval(pace);
      client.end(true);
      setTimeout(() => this.isOpen && this.connect(), REDIAL_MS);
    });
    return new Promise((resolve) =>
      client.on("connect", () =>
        client.subscribe([`${this.topic}/in`, `${this.topic}/status`], { qos: 1 }, () => resolve()),
      ),
    );
  }

  close(): void {
    this.isOpen = false;
    this.client?.end(true);
  }
}
