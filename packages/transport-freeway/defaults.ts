import { FREEWAY_HEADER_SIZE, ICP_HEADERS_SIZE, MAX_MESSAGE_SIZE, SPARE_BYTES } from "@ddcmp/codec";

/** The TCP port of client and server unless one is given. The number is our choice. */
export const DEFAULT_FREEWAY_PORT = 8208;
export const DEFAULT_HOST = "127.0.0.1";

/** The part of `maxBufSize` that an ICP packet's data cannot use. */
export const HEADERS_SIZE: number = FREEWAY_HEADER_SIZE + ICP_HEADERS_SIZE;
/** Holds the headers and a Configure Link request. */
export const LEAST_BUF_SIZE = 128;
export const DEFAULT_BUF_SIZE: number = HEADERS_SIZE + SPARE_BYTES + MAX_MESSAGE_SIZE;

/** The answer to Get Version. By it a client knows that it may use our control commands. */
export const SERVER_VERSION = "ddcmp Freeway server 1";
export const isOurServer = (version: string): boolean => version.startsWith("ddcmp Freeway server ");
