import type { MqttClient } from "mqtt";
import type { FarEndOptions } from "../end.ts";
import type { Refusal } from "./refusal.ts";

const NO_MATCHING_SUBSCRIBERS = 16;

/** The broker's answer to one message, once it has come: `true`, or why it refused. */
interface Answer {
  outcome?: true | string;
}

/**
 * Publishes a link's messages over one connection. Mosquitto acknowledges a message before it saves it, so one counts
 * as delivered only when a ping, sent after its acknowledgement, has been answered too.
 */
export class Publisher {
  private readonly refusal: Refusal;
  private readonly client: MqttClient;
  private readonly topic: string;
  private readonly options: FarEndOptions;
  private readonly mostInFlight: number;
  /** One for each message under way, oldest first. */
  private answers: Answer[] = [];
  /** Those that the broker has not answered. Its limit is on these alone, so the rest await their ping without a place. */
  private inFlight = 0;
  /** The client pings too, to keep the connection alive. */
  private pingsUnanswered = 0;
  /** Our ping: how many messages it vouches for, and how many answers are to come up to its own. */
  private ping: { readonly covers: number; answersToCome: number } | undefined;
  /** A longer message may be refused for its size. It goes alone, so that none overtakes it. */
  private longestAccepted = 0;
  private probe: Answer | undefined;
  private isResting = true;
  private isSettleDue = false;
  private isHeard = true;
  /** Of the answer that is being handled. The client does not pass it to a callback. */
  private lastReasonCode: number | undefined;

  constructor(
    client: MqttClient,
    topic: string,
    mostInFlight: number,
    refusal: Refusal,
    options: FarEndOptions,
  ) {
    this.client = client;
    this.topic = topic;
    this.mostInFlight = mostInFlight;
    this.refusal = refusal;
    this.options = options;
    client.on("packetsend", ({ cmd }) => {
      if (cmd === "pingreq") this.pingsUnanswered++;
    });
    client.on("packetreceive", (packet) => {
      if (packet.cmd === "puback") this.lastReasonCode = packet.reasonCode;
      else if (packet.cmd === "pingresp") this.pingAnswered();
    });
  }

  publishWaiting(): void {
    const { outbound } = this.options;
    const mayGo = (): boolean =>
      !this.isResting && this.probe === undefined && this.inFlight < this.mostInFlight;
    while (outbound.next !== undefined && mayGo()) {
      if (outbound.next.length > this.longestAccepted && this.answers.length > 0) return;
      const [message] = outbound.give(1) as [Uint8Array];
      const answer: Answer = {};
      this.answers.push(answer);
      if (message.length > this.longestAccepted) this.probe = answer;
      this.inFlight++;
      const payload = Buffer.from(message.buffer, message.byteOffset, message.length);
      this.client.publish(this.topic, payload, { qos: 1 }, (error) => {
        this.inFlight--;
        if (!this.answers.includes(answer)) return;
        answer.outcome = error ? error.message.replace(/^Publish \w+: /, "") : true;
        if (this.probe === answer) this.probe = undefined;
        if (error) this.isResting = true;
        else this.accepted(message);
        this.settleSoon();
      });
    }
  }

  /** Begins to publish, or goes on after a refusal once that has had its rest. */
  resume(): void {
    if (this.answers.length > 0 || this.refusal.isResting) return;
    this.isResting = false;
    this.publishWaiting();
  }

  /** Mosquitto refuses a message past its `message_size_limit` with a code that MQTT forbids there, and the client hangs up. */
  failed({ message }: Error): void {
    if (!/Invalid puback reason code/i.test(message) || this.probe === undefined) return;
    this.refusal.record("it is too large, it seems", true);
    this.answers = [];
  }

  close(why: string): void {
    this.options.outbound.recall(this.answers.length, `${why} before the broker had confirmed them`);
    this.answers = [];
    this.ping = undefined;
    this.isResting = true;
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

  private pingAnswered(): void {
    this.pingsUnanswered = Math.max(0, this.pingsUnanswered - 1);
    if (this.ping === undefined || --this.ping.answersToCome > 0) return;
    const { covers } = this.ping;
    this.ping = undefined;
    this.answers.splice(0, covers);
    this.options.outbound.deliver(covers);
    this.settleSoon();
  }

  /** Once every answer that has come is handled, so that the messages that take their places leave in one write. */
  private settleSoon(): void {
    if (this.isSettleDue) return;
    this.isSettleDue = true;
    queueMicrotask(() => {
      this.isSettleDue = false;
      this.settle();
    });
  }

  private settle(): void {
    const { answers } = this;
    const { outbound } = this.options;
    const first = answers[0]?.outcome;
    if (first === true && this.ping === undefined) {
      const unaccepted = answers.findIndex(({ outcome }) => outcome !== true);
      this.ping = {
        covers: unaccepted < 0 ? answers.length : unaccepted,
        answersToCome: this.pingsUnanswered + 1,
      };
      this.client.sendPing();
    } else if (typeof first === "string" && answers.every(({ outcome }) => outcome !== undefined)) {
      this.refusal.record(first);
      this.longestAccepted = 0;
      this.answers = [];
      outbound.recall(
        answers.filter(({ outcome }) => outcome === true).length,
        "the broker refused an earlier one",
      );
    }
    this.publishWaiting();
  }
}
