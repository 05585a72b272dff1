/** The class of an error is known by this mark, since a script and `ddcmp run` may each have a copy of the library. */
const MARK = Symbol.for("ddcmp.script-error");

const hasMark = (value: unknown): value is ScriptError =>
  typeof value === "object" && value !== null && MARK in value;

/** A call in a script has failed. `cause` holds the link's own error, if there was one. */
export class ScriptError extends Error {
  override readonly name: string = "ScriptError";
  /**
   * - `usage`: the call is wrong, and did nothing.
   * - `unavailable`: the line or server cannot be had, or refused.
   * - `timeout`, `mismatch`: what was wanted did not come in time, or something else did.
   * - `halted`: the link halted first.
   * - `closed`: the link was closed, or the script has ended.
   */
  readonly reason: "usage" | "unavailable" | "timeout" | "mismatch" | "halted" | "closed";

  constructor(reason: ScriptError["reason"], message: string, options?: ErrorOptions) {
    super(message, options);
    this.reason = reason;
    Object.defineProperty(this, MARK, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasMark(value);
  }
}

type Unmet = Pick<ExpectationError, "link" | "wanted" | "came" | "frames">;

/** What a script waited for did not happen. The message holds all four fields. */
export class ExpectationError extends ScriptError {
  override readonly name: string = "ExpectationError";
  readonly link: string;
  readonly wanted: string;
  readonly came: string;
  /** The last frames, oldest first. A server shows no frames, so there they are messages and exceptions. */
  readonly frames: ReadonlyArray<string>;

  constructor(reason: ScriptError["reason"], { link, wanted, came, frames }: Unmet, options?: ErrorOptions) {
    const history = frames.length > 0 ? ["last frames:", ...frames] : ["last frames: none"];
    const lines = [`Expectation failed on ${link}`, `wanted: ${wanted}`, `came:   ${came}`, ...history];
    super(reason, lines.join("\n  "), options);
    this.link = link;
    this.wanted = wanted;
    this.came = came;
    this.frames = frames;
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasMark(value) && value.name === "ExpectationError";
  }
}

export const usageError = (message: string): ScriptError => new ScriptError("usage", message);

/** An error of a lower layer, as a script sees it. */
export const toScriptError = (cause: Error): ScriptError => {
  const { _tag = "", reason } = cause as { _tag?: string; reason?: string };
  const isUsage = /Usage/.test(_tag) || reason === "bad-address" || reason === "bad-settings";
  const kind = isUsage ? "usage" : /Halted|Unconfirmed/.test(_tag) ? "halted" : "unavailable";
  return new ScriptError(kind, cause.message, { cause });
};
