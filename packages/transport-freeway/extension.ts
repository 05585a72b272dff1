import { concatBytes } from "@ddcmp/codec";
import type { LinkHealth } from "@ddcmp/icp";

// The data of our own control packets, which docs/compatibility.md lays out. Numbers are big-endian.

/** What a client may ask of a session, one bit each. The answer has the bits that the server grants. */
export const Feature = { handOver: 1, health: 2 } as const;

const LONGEST_LABEL = 64;
const HEALTH_TEXT_AT = 10;
const WORD = 0x10000;

/** What `openExtendedSession` asks for. */
export interface Opening {
  readonly features: number;
  readonly maxDataLength: number;
  readonly board: number;
  readonly label: string;
}

/** What its answer grants. */
export interface Grant {
  readonly features: number;
  readonly waitingRoom: number;
}

export const encodeWords = (...words: number[]): Uint8Array =>
  Uint8Array.from(words.flatMap((word) => [word >> 8, word]));

/** A word that is not there is 0. */
export const wordAt = (data: Uint8Array, index: number): number =>
  ((data[2 * index] ?? 0) << 8) | (data[2 * index + 1] ?? 0);

/** As much of a text as fits, in whole characters. */
const encodeText = (text: string, room: number): Uint8Array => {
  const bytes = new Uint8Array(Math.min(room, 3 * text.length));
  return bytes.subarray(0, new TextEncoder().encodeInto(text, bytes).written);
};

/** The other end's text goes into logs and onto terminals, so it keeps no control characters. */
const decodeText = (bytes: Uint8Array): string =>
  new TextDecoder().decode(bytes).replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, "?");

export const encodeOpening = ({ features, maxDataLength, board, label }: Opening): Uint8Array =>
  concatBytes([
    encodeWords(features, Math.min(maxDataLength, 0xffff), board),
    encodeText(label, LONGEST_LABEL),
  ]);

export const decodeOpening = (data: Uint8Array): Opening => ({
  features: wordAt(data, 0),
  maxDataLength: wordAt(data, 1),
  board: wordAt(data, 2),
  label: decodeText(data.subarray(6, 6 + LONGEST_LABEL)),
});

export const encodeGrant = ({ features, waitingRoom }: Grant): Uint8Array =>
  encodeWords(features, waitingRoom);

export const decodeGrant = (data: Uint8Array): Grant => ({
  features: wordAt(data, 0),
  waitingRoom: wordAt(data, 1),
});

/** The words are cut to fit a packet of `room` bytes. */
export const encodeHealth = (
  link: number,
  { up, cause, message, since }: LinkHealth,
  room: number,
): Uint8Array =>
  concatBytes([
    encodeWords(link, Number(up), since / WORD / WORD, (since / WORD) % WORD, since % WORD),
    encodeText(`${cause} ${message}`, room - HEALTH_TEXT_AT),
  ]);

/** A later server may have causes that this client does not know, so `up` travels by itself. */
export const decodeHealth = (data: Uint8Array): [link: number, health: LinkHealth] => {
  const [cause, ...words] = decodeText(data.subarray(HEALTH_TEXT_AT)).split(" ");
  const since = (wordAt(data, 2) * WORD + wordAt(data, 3)) * WORD + wordAt(data, 4);
  return [
    wordAt(data, 0),
    { up: wordAt(data, 1) === 1, cause: cause as LinkHealth["cause"], message: words.join(" "), since },
  ];
};
