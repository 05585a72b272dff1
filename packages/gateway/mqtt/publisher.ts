import type { MqttClient } from "mqtt";
import type { FarEndOptions } from "../end.ts";

const NO_MATCHING_SUBSCRIBERS = 16;

/** Publishes a link's messages over one connection. Each counts as delivered when the broker has accepted it. */
export class Publisher {
  /** Why the broker last refused a message, until it accepts that one. */
  refusal: string | undefined;
  private readonly client: MqttClient;
  private readonly topic: string;
  private readonly options: FarEndOptions;
  private readonly mostInFlight: number;
  /** The broker's answers to the messages under way, oldest first: accepted, a refusal, or none yet. */
  private answers: Array<{ outcome?: true | string }> = [];
  /** A longer message may be refused for its size. It goes alone, so that none overtakes it. */
  private longestAccepted = 0;
  private isProbing = false;
  private isResting = false;
  private isHeard = true;
  /** Of the answer that is being handled. The client does not pass it to a callback. */
  private lastReasonCode: number | undefined;

  constructor(client: MqttClient, topic: string, mostInFlight: number, options: FarEndOptions) {
    this.client = client;
    this.topic = topic;
    this.mostInFlight = mostInFlight;
    this.options = options;
    client.on("packetreceive", (packet) => {
      if (packet.cmd === "puback") this.lastReasonCode = packet.reasonCode;
    });
  }

  publishWaiting(): void {
    const { outbound } = this.options;
    while (outbound.next !== undefined && !this.isResting && !this.isProbing) {
      if (this.answers.length >= this.mostInFlight) return;
      const [message] = outbound.give(1) as [Uint8Array];
      const answer: (typeof this.answers)[number] = {};
      this.answers.push(answer);
      this.isProbing = message.length > this.longestAccepted;
      this.client.publish(this.topic, Buffer.from(message), { qos: 1 }, (error) => {
        if (!this.answers.includes(answer)) return;
        answer.outcome = error ? error.message.replace(/^Publish \w+: /, "") : true;
        if (!error) this.accepted(message);
        this.settle();
      });
    }
  }

  private accepted(message: Uint8Array): void {
    this.longestAccepted = Math.max(this.longestAccepted, message.length);
    const isHeard = this.lastReasonCode !== NO_MATCHING_SUBSCRIBERS;
    if (this.isHeard && !isHeard)
      this.options.notify(
        `nobody subscribes to ${this.topic}, so the broker accepts its messages and discards them`,
        "warn",
      );
    this.isHeard = isHeard;
  }

  /** Offers a refused message again. */
  retry(): void {
    if (this.answers.length > 0) return;
    this.isResting = false;
    this.publishWaiting();
  }

  close(why: string): void {
    this.options.outbound.recall(this.answers.length, `${why} before the broker had answered`);
    this.answers = [];
    this.isResting = true;
  }

  private settle(): void {
    const { outbound } = this.options;
    while (this.answers[0]?.outcome === true) {
      this.answers.shift();
      this.refusal = undefined;
      outbound.deliver(1);
    }
    const refusal = this.answers[0]?.outcome;
    if (typeof refusal === "string") {
      this.refusal = `the broker refuses a message of ${outbound.oldest?.length} bytes on ${this.topic} (${refusal}); the peer still holds it`;
      this.isResting = true;
      this.longestAccepted = 0;
      if (this.answers.some(({ outcome }) => outcome === undefined)) return;
      const accepted = this.answers.filter(({ outcome }) => outcome === true).length;
      outbound.recall(accepted, "the broker refused an earlier one");
      this.answers = [];
    }
    this.isProbing &&= this.answers.length > 0;
    this.publishWaiting();
  }
}
