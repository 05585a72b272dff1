import { type CodeName, codeNames, largestWrite, MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { checkSiteCodes, type SiteCodes } from "../codes/site-codes.ts";
import { quote } from "../grammar/diagnostics.ts";
import { ConfigParameter } from "../grammar/parameters.ts";
import { type ConfigDocument, sameName } from "../grammar/parse-config.ts";
import type { ConfigSection } from "../grammar/sections.ts";
import { byName } from "./order.ts";
import { bufferCount, bufferSize } from "./tsi-config.ts";

/** The `main` section of a DLI file. */
export interface DliMainConfig {
  readonly asyncIO: boolean;
  /** The TSI file's path as written, or "." for none. */
  readonly tsiCfgName: string | undefined;
  readonly maxBuffers: number | undefined;
  readonly maxBufSize: number | undefined;
  /** The embedded board's buffer size. */
  readonly icpBufSize: number | undefined;
  /** Paths of C include files, as written. The loaders turn them into `siteCodes` and leave none here. */
  readonly codes: ReadonlyArray<string>;
}

/** One session of a DLI file. */
export interface DliSessionConfig {
  readonly name: string;
  /** In lower case. Only a "raw" session can be opened. */
  readonly protocol: string;
  /** The name of a TSI connection, in lower case. */
  readonly transport: string | undefined;
  readonly boardNo: number;
  readonly portNo: number;
  readonly asyncIO: boolean;
  readonly alwaysQIO: boolean;
  /** These three have no effect on a raw session. */
  readonly cfgLink: boolean;
  readonly enable: boolean;
  readonly localAck: boolean;
  readonly maxBufSize: number | undefined;
  /** The address of the line behind this link of the embedded board. */
  readonly line: string | undefined;
  /** That link's most messages awaiting acknowledgement. */
  readonly window: number | undefined;
}

/** The settings of a DLI file. Sessions are in order of name. */
export interface DliConfig {
  readonly main: DliMainConfig;
  readonly siteCodes: SiteCodes;
  readonly sessions: ReadonlyArray<DliSessionConfig>;
}

const { text, integer, yesNo, withDefault, repeated } = ConfigParameter;

const keyword: ConfigParameter<string> = { ...text, parse: (given) => text.parse(given)?.toLowerCase() };

const withoutEffect = (duty: string) =>
  withDefault<boolean>(
    {
      ...yesNo,
      doubt: (on) => (on ? `= "yes" has no effect: in a raw session the program ${duty}` : undefined),
    },
    false,
  );

const protocol: ConfigParameter<string> = {
  ...keyword,
  doubt: (value, given) =>
    value === "raw"
      ? undefined
      : `is ${quote(given)}, but DDCMP needs "raw", so this session cannot be opened`,
};

const lineAddress: ConfigParameter<string> = {
  expected: 'a line address, such as "tcp://HOST:PORT", "serial:/dev/ttyUSB0?rate=9600" or "sim:NAME"',
  parse: (given) => (/^[a-z][\w+.-]*:./i.test(given) ? text.parse(given) : undefined),
};

const CODES = Object.fromEntries(codeNames.map((name) => [name, integer(-0x8000, 0xffff)])) as Record<
  CodeName,
  ConfigParameter<number>
>;

const MAIN = {
  asyncIO: withDefault(yesNo, false),
  tsiCfgName: text,
  maxBuffers: bufferCount,
  maxBufSize: bufferSize,
  icpBufSize: integer(64, MAX_MESSAGE_SIZE - largestWrite(0)),
  codes: repeated(text),
};

const SESSION = {
  protocol: withDefault(protocol, "raw"),
  transport: keyword,
  boardNo: withDefault(integer(0, 127), 0),
  portNo: withDefault(integer(0, 15), 0),
  asyncIO: withDefault(yesNo, false),
  alwaysQIO: withDefault(yesNo, false),
  cfgLink: withoutEffect("sends Configure Link"),
  enable: withoutEffect("sends Start Link"),
  localAck: withoutEffect("reads the acknowledgements"),
  maxBufSize: bufferSize,
  line: lineAddress,
  window: integer(1, 255),
};

/** Whether a session's board is behind a server. */
export const isRemote = (main: DliMainConfig, session: DliSessionConfig): boolean =>
  session.transport !== undefined && main.tsiCfgName !== ".";

/** The session of that name, whatever the letter case. @internal */
export const findDliSession = <Session extends DliSessionConfig>(
  config: { readonly sessions: ReadonlyArray<Session> },
  name: string,
): Session | undefined => config.sessions.find((session) => sameName(session.name, name));

const readMain = (document: ConfigDocument): Pick<DliConfig, "main" | "siteCodes"> => {
  const { asyncIO, tsiCfgName, maxBuffers, maxBufSize, icpBufSize, codes, ...numbers } = document.read(
    document.main,
    { ...MAIN, ...CODES },
  );
  const siteCodes: SiteCodes = Object.fromEntries(
    Object.entries(numbers).filter(([, value]) => value !== undefined),
  );
  // The include files may yet move a code out of the way, so with them the loader does the check.
  if (codes.length === 0)
    checkSiteCodes(siteCodes, (name) => document.placeOf(document.main, name), document.fail);
  return { main: { asyncIO, tsiCfgName, maxBuffers, maxBufSize, icpBufSize, codes }, siteCodes };
};

/** Sessions may share a link, but not disagree about it. `owners` has who first set each thing. */
const checkLink = (
  document: ConfigDocument,
  section: ConfigSection,
  session: DliSessionConfig,
  owners: Map<string, DliSessionConfig>,
): void => {
  const link = `board ${session.boardNo}, link ${session.portNo}`;
  for (const parameter of ["line", "window"] as const) {
    if (session[parameter] === undefined) continue;
    const owner = owners.get(`${parameter} ${link}`) ?? session;
    owners.set(`${parameter} ${link}`, owner);
    if (owner[parameter] === session[parameter]) continue;
    document.fail(
      document.placeOf(section, parameter),
      `session ${quote(owner.name)} gives ${link} another ${parameter}; a link has one, so check portNo`,
    );
  }
};

const checkRemote = (document: ConfigDocument, section: ConfigSection, main: DliMainConfig): void => {
  if (main.tsiCfgName === undefined) {
    document.warn(
      document.placeOf(section, "transport"),
      'transport needs tsiCfgName in main: the TSI file, or "." for the embedded board',
    );
  }
  for (const parameter of ["line", "window"]) {
    const place = document.placeOf(section, parameter);
    if (place !== section)
      document.warn(place, `${parameter} is for the embedded board; a server sets its own`);
  }
};

export const readDliDocument = (document: ConfigDocument): DliConfig => {
  const { main, siteCodes } = readMain(document);
  const owners = new Map<string, DliSessionConfig>();
  const sessions = document.sections.map((section) => {
    const session = { name: section.name, ...document.read(section, SESSION) };
    if (isRemote(main, session)) checkRemote(document, section, main);
    else checkLink(document, section, session, owners);
    return session;
  });
  return { main, siteCodes, sessions: sessions.sort(byName) };
};
