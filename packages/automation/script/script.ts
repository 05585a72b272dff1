import type { Codes, IcpLinkOptions } from "@ddcmp/codec";
import type { ScriptLink } from "./script-link.ts";
import type { ScriptTime } from "./script-time.ts";

/** A link of a Freeway server. */
export interface ServerLinkAddress {
  /** `HOST:PORT`, or `HOST` for the default port. */
  readonly server: string;
  /** Default 0. */
  readonly board?: number;
  /** Default 0. */
  readonly link?: number;
  /** Link options to set before the start, such as `rate` and `lineMode`. */
  readonly configure?: Partial<IcpLinkOptions>;
  /** The site's own command numbers, if the server uses them. */
  readonly codes?: Codes;
  /** Connect by TLS. Each is the path of a PEM file. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
}

/** How a script's link is opened. */
export interface ScriptLinkOptions {
  /** What failures call it. Default: its address. */
  readonly name?: string;
  /** Start it, and wait until it is up. Default true. */
  readonly start?: boolean;
  /** Run in maintenance mode, where messages have no numbers, acknowledgements or retries. Default false. */
  readonly maintenance?: boolean;
  /** Start again when the peer halts the link. Nothing is resent. Default false. */
  readonly autoRestart?: boolean;
  /** 1 to 255. Default 7. A server's is set on the server. */
  readonly window?: number;
  /** Default 3 seconds. A server takes whole seconds. */
  readonly replyTimer?: ScriptTime;
  /** Send NAK and REP whenever no message has come for this long. Default never. A server's is set on the server. */
  readonly nudge?: ScriptTime;
  /** Send REP when an idle link has heard nothing for this long. Default never. A server's is set on the server. */
  readonly keepalive?: ScriptTime;
  /** How long each call may wait. Default 10 seconds, and 30 for a start. */
  readonly timeout?: ScriptTime;
}

/** What a script is given. Its functions need no `this`. */
export interface ScriptContext {
  /** The words of the command line that are left for the script. */
  readonly args: ReadonlyArray<string>;
  /** Aborts when the script ends or is interrupted, for work of its own such as `fetch`. */
  readonly signal: AbortSignal;
  /** Opens a link on a line, such as `"tcp://host:7001"`, or through a server. It closes when the script ends. */
  open(address: string | ServerLinkAddress, options?: ScriptLinkOptions): Promise<ScriptLink>;
  /** Runs a named part, which is one test case in the results. If it fails, so does this call. */
  step<Value>(name: string, run: () => Value | Promise<Value>): Promise<Value>;
  /** As `step`, but the script goes on after a failure, and giving `false` or `null` is one. Gives whether it passed. */
  check(name: string, run: () => unknown): Promise<boolean>;
  sleep(time: ScriptTime): Promise<void>;
  /** Prints a line, with control characters made harmless. */
  log(text: string): void;
}

/** A script. It fails if it throws, or if a step or check does. */
export type ScriptBody = (context: ScriptContext) => unknown;
