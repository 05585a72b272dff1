import { ConfigParameter, type ConfigValues } from "@ddcmp/config";
import { AddressOption } from "@ddcmp/link";
import { listenEndpointOr } from "@ddcmp/ready";
import { DEFAULT_FREEWAY_PORT } from "@ddcmp/transport-freeway";
import { DEFAULT_MONITOR_PORT } from "../../monitor/status.ts";

const { text, integer, choice, repeated, yesNo } = ConfigParameter;

/** What `serve` can be told, by a flag or in the `main` section of its file. */
export const SETTINGS = {
  listen: listenEndpointOr(DEFAULT_FREEWAY_PORT),
  allow: repeated(text),
  tlsCert: text,
  tlsKey: text,
  tlsCa: text,
  codes: repeated(text),
  boards: integer(1, 256),
  window: integer(1, 255),
  nudge: AddressOption.duration,
  bufferSize: integer(64, 16_423),
  sendBuffers: integer(1, 2000),
  receiveBuffers: integer(1, 2000),
  maxBufSize: integer(128, 65_535),
  maxSessions: integer(1, 1024),
  stallTimeout: AddressOption.duration,
  resets: choice("never", "unshared", "always"),
  http: listenEndpointOr(DEFAULT_MONITOR_PORT),
  httpHost: repeated(text),
  httpPayloads: yesNo,
  logFormat: choice("text", "json"),
  logLevel: choice("info", "warn", "none"),
};

/** A link and the address of its line. */
export interface ServedLink {
  readonly board: number;
  readonly link: number;
  readonly line: string;
}

export const MOST_BOARD = 255;
export const MOST_LINK = 15;

export type ServeSettings = ConfigValues<typeof SETTINGS> & { readonly links: ReadonlyArray<ServedLink> };

export const linkName = ({ board, link }: Omit<ServedLink, "line">): string => `${board}.${link}`;

/** A flag replaces the file's value. Links add up, and a flag replaces the file's line for the same link. */
export const overlay = (file: ServeSettings, flags: ServeSettings): ServeSettings => {
  const isGiven = (value: unknown): boolean =>
    Array.isArray(value) ? value.length > 0 : value !== undefined;
  const links = new Map([...file.links, ...flags.links].map((link) => [linkName(link), link]));
  const given = Object.entries(flags).filter(([, value]) => isGiven(value));
  return { ...file, ...Object.fromEntries(given), links: [...links.values()] };
};
