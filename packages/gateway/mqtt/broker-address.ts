import { isIP } from "node:net";
import type { AddressOption } from "@ddcmp/link";

/** A broker, and the topic under which one link's messages go. */
export interface BrokerAddress {
  readonly kind: "mqtt";
  readonly text: string;
  readonly host: string;
  readonly port: number;
  readonly usesTls: boolean;
  /** `/in`, `/out` and `/status` are added to it. */
  readonly topic: string;
  /** The broker keeps our session, and the messages for it, under this name. */
  readonly clientId: string;
}

const LONGEST_ADDRESS = 1000;
const FORM =
  /^mqtt(s?):\/\/(?:\[([^\]]+)\]|([\w.-]+))(?::(\d{1,5}))?\/([^?]*[^?/])\/?(?:\?client=([\w.:/-]+))?$/i;
/** Wildcards, a broker's own topics, and what MQTT forbids. */
const BAD_TOPIC = /^\$|[+#\p{Cc}\p{Noncharacter_Code_Point}\p{Cs}]/u;

const parse = (text: string): BrokerAddress | undefined => {
  const [, secure, ipv6, name, digits, topic, client] =
    (text.length <= LONGEST_ADDRESS && FORM.exec(text)) || [];
  const host = ipv6 ?? name;
  const port = digits === undefined ? (secure ? 8883 : 1883) : Number(digits);
  if (host === undefined || topic === undefined || BAD_TOPIC.test(topic)) return undefined;
  if (port < 1 || port > 65_535 || (ipv6 !== undefined && isIP(ipv6) !== 6)) return undefined;
  return {
    kind: "mqtt",
    text,
    host,
    port,
    usesTls: Boolean(secure),
    topic,
    clientId: client ?? `ddcmp-${topic}`,
  };
};

/**
 * Reads the address of a broker.
 *
 * @internal
 */
export const brokerAddress: AddressOption<BrokerAddress> = {
  expected:
    "mqtt://HOST[:PORT]/TOPIC[?client=ID] or the same with mqtts, with no + or # in the topic, and any password in a file of credentials",
  parse,
};
