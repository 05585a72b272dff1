export interface Stamp {
  readonly ms: number;
  /** A time of day with no date starts again at midnight. */
  readonly wraps: boolean;
  readonly unitIsGuessed?: boolean;
}

const DATE = String.raw`(?:(?<year>(?:19|20)\d\d)[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)|\d\d?[/.]\d\d?[/.]\d{2,4}|\d\d?-(?:\d\d?|[A-Z][A-Za-z]{2})-\d{4}|(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +\d\d?(?:,? \d{4})?)`;
const CLOCK = String.raw`(?<hour>[012]?\d):(?<minute>[0-5]\d):(?<second>[0-6]\d)(?:(?:\.|[,:](?=\d{3}))(?<fraction>\d{1,9}))?(?:Z|[+-]\d\d:?\d\d| ?(?<half>[AP]M))?`;
/** Neither may be part of bytes that are written with colons. */
const DATE_AND_CLOCK = new RegExp(
  String.raw`(?<![\w.]|\b[\da-fA-F]{2}:)(?:${DATE}[T ,_-]{1,3})?${CLOCK}(?!\w|:[\da-fA-F]{2}\b)`,
);
const DATE_ALONE = new RegExp(String.raw`(?<![\w.-])${DATE}(?![\w.-])(?! [\da-fA-F]{2}\b)`);
const SECONDS =
  /^[\s[(+|<>]*(?:\d+[\s,;]+)?\+?(?<seconds>\d+\.\d+)(?![\d.])(?: ?(?<unit>m?s)\b)?|^[\s[(+|]*(?<whole>\d+) ?ms\b|^\s*"ms": (?<field>[\d.]+)|^\s*timestamp: (?<since>[\d.]+)/;
/** Such as `>>000412:`. Before bytes it must have just that form, or it could be the offset of a quoted dump. */
const TICKS = /^\s*(?=[<>]+ ?\d+:$|(?:>>|<<)\d{6}: )([<>]+) ?(\d{4,15}):(.*)/;
/** Seconds or milliseconds since 1970. The word or arrow that follows shows that they are not bytes. */
const EPOCH = /^\W?([12]\d{9})(\d{3})?[\]\s,;|]+(?=[<>g-z])/i;
const SIMH_PREFIX = /^\s*DBG\((?:(?<seconds>\d+\.\d+) )?[^)]*\)\+?>/;
const MAY_HOLD_TIME = /^\W?\d{10}|[:./-]|ms|DBG|[A-Z][a-z]{2} /;
/** After bytes, a time can only be part of their text. */
const BYTES = /(?:\b[\da-f]{2,4} +){4}|\\x/i;

const clockOf = (parts: Record<string, string | undefined>, line: string): Stamp => {
  const { year, month, day, hour, minute, second, fraction = "0", half } = parts;
  // socat 1.7.4 writes microseconds in nine digits.
  const digits = /length=\d+ from=/.test(line) ? fraction.replace(/^000(?=\d{6})/, "") : fraction;
  const hours = half ? (Number(hour) % 12) + (half === "PM" ? 12 : 0) : Number(hour);
  const midnight = year ? Date.UTC(Number(year), Number(month) - 1, Number(day)) : 0;
  return {
    ms: midnight + 1000 * (3600 * hours + 60 * Number(minute) + Number(second) + Number(`0.${digits}`)),
    wraps: !year,
  };
};

/** A line's time, and the line without it, so that its digits are not taken for bytes. */
export const takeTime = (line: string): { stamp?: Stamp; rest: string } => {
  const head = line.slice(0, 120);
  if (!MAY_HOLD_TIME.test(head)) return { rest: line };
  const without = ({ index, 0: text }: RegExpExecArray): string =>
    `${line.slice(0, index)} ${line.slice(index + text.length)}`;
  const leading = (pattern: RegExp): RegExpExecArray | undefined => {
    const match = pattern.exec(head);
    return match && !BYTES.test(head.slice(0, match.index)) ? match : undefined;
  };
  const ticks = TICKS.exec(line);
  if (ticks)
    return {
      stamp: { ms: Number(ticks[2]), wraps: false, unitIsGuessed: true },
      rest: `${ticks[1]}${ticks[3]}`,
    };
  const epoch = EPOCH.exec(head);
  if (epoch)
    return { stamp: { ms: Number(`${epoch[1]}${epoch[2] ?? "000"}`), wraps: false }, rest: without(epoch) };
  const simh = SIMH_PREFIX.exec(head);
  const clock = leading(DATE_AND_CLOCK);
  if (clock) return { stamp: clockOf(clock.groups ?? {}, line), rest: without(simh ?? clock) };
  const elapsed = simh ?? SECONDS.exec(head);
  if (elapsed) {
    const { seconds, unit, field, whole = field, since } = elapsed.groups ?? {};
    const ms = whole ? Number(whole) : Number(seconds ?? since) * (unit === "ms" ? 1 : 1000);
    const arrow = simh ? "" : (/[<>]+/.exec(elapsed[0])?.[0] ?? "");
    return { stamp: Number.isFinite(ms) ? { ms, wraps: false } : undefined, rest: arrow + without(elapsed) };
  }
  const date = leading(DATE_ALONE);
  return { rest: date ? without(date) : line };
};

const DAY_MS = 86_400_000;

/** Turns a log's stamps into milliseconds since the first that it is given. */
export class Stopwatch {
  private first: number | undefined;
  private last = 0;
  private days = 0;

  read(stamp: Stamp | undefined): number | undefined {
    if (stamp === undefined) return undefined;
    if (stamp.wraps && this.last < DAY_MS && stamp.ms < this.last - DAY_MS / 2) this.days++;
    this.last = stamp.ms;
    this.first ??= stamp.ms;
    return Math.round(1000 * (stamp.ms + this.days * DAY_MS - this.first)) / 1000;
  }
}
