import { ConfigParameter } from "../grammar/parameters.ts";
import type { ConfigDocument } from "../grammar/parse-config.ts";
import type { ConfigSection } from "../grammar/sections.ts";
import { byName } from "./order.ts";

/** The `main` section of a TSI file. */
export interface TsiMainConfig {
  readonly maxBuffers: number | undefined;
  /** The largest packet, for connections that set none. */
  readonly maxBufSize: number | undefined;
}

/** One connection to a server. */
export interface TsiConnectionConfig {
  readonly name: string;
  readonly server: string;
  readonly wellKnownPort: number;
  /** Seconds to wait for the server when connecting. 0 is for ever. */
  readonly timeout: number | undefined;
  readonly maxBufSize: number | undefined;
  /** The order that the client declares and uses. */
  readonly byteOrder: "little" | "big" | undefined;
  /** True too if any of the three files is named. */
  readonly tls: boolean;
  /** Paths of PEM files. */
  readonly tlsCa: string | undefined;
  readonly tlsCert: string | undefined;
  readonly tlsKey: string | undefined;
}

/** The settings of a TSI file. Connections are in order of name. */
export interface TsiConfig {
  readonly main: TsiMainConfig;
  readonly connections: ReadonlyArray<TsiConnectionConfig>;
}

const { text, integer, yesNo, choice, withDefault } = ConfigParameter;

const DEFAULT_SERVER = "127.0.0.1";
const DEFAULT_PORT = 8208;

/** The least holds the headers and a Configure Link request; the most fills the Bind's field. */
export const bufferSize = integer(128, 65_535);
export const bufferCount = integer(1, 1_000_000);

const host: ConfigParameter<string> = {
  expected: "a host's name or address, without a port (that is wellKnownPort)",
  parse: (given) =>
    /^(?:([\p{L}\p{N}_.-]+)|\[?([\da-f]*:[\da-f]*:[\w:.%-]*)\]?)$/iu
      .exec(given)
      ?.slice(1)
      .join("")
      .toLowerCase(),
};

const transport: ConfigParameter<string> = {
  ...text,
  doubt: (value) =>
    /tcp/i.test(value) ? undefined : "names a medium other than TCP; TCP is used all the same",
};

const TSI_MAIN = { maxBuffers: bufferCount, maxBufSize: bufferSize };

const TSI_CONNECTION = {
  transport,
  server: host,
  wellKnownPort: withDefault(integer(1, 65_535), DEFAULT_PORT),
  timeout: integer(0, 86_400),
  maxBufSize: bufferSize,
  byteOrder: choice("little", "big"),
  tls: yesNo,
  tlsCa: text,
  tlsCert: text,
  tlsKey: text,
};

const readConnection = (document: ConfigDocument, section: ConfigSection): TsiConnectionConfig => {
  const { transport: _, server, tls, ...rest } = document.read(section, TSI_CONNECTION);
  const hasTlsFile = (rest.tlsCa ?? rest.tlsCert ?? rest.tlsKey) !== undefined;
  if (document.placeOf(section, "server") === section) {
    document.warn(section, `this connection names no server, so it goes to ${DEFAULT_SERVER}`);
  }
  if (tls === false && hasTlsFile) {
    document.fail(
      document.placeOf(section, "tls"),
      'tls is "no", but a TLS file is named; remove one or the other',
    );
  }
  if ((rest.tlsCert === undefined) !== (rest.tlsKey === undefined)) {
    const place = document.placeOf(section, rest.tlsCert === undefined ? "tlsKey" : "tlsCert");
    document.fail(place, "a client certificate needs both tlsCert and tlsKey");
  }
  return { name: section.name, server: server ?? DEFAULT_SERVER, tls: tls ?? hasTlsFile, ...rest };
};

export const readTsiDocument = (document: ConfigDocument): TsiConfig => ({
  main: document.read(document.main, TSI_MAIN),
  connections: document.sections.map((section) => readConnection(document, section)).sort(byName),
});
