import { counted } from "../entry.ts";
import type { Place, Wait } from "./sender.ts";

/** The guide's default reply timer, and about what peers wait before they try again. */
const ONE_TIMER_MS = 3000;
const LONG_MS = 10_000;

/** Whether a wait is more than the ordinary recovery from one lost frame. */
export const isStall = (wait: Wait, now: Place, hasBothEnds: boolean, isAtEnd: boolean): boolean => {
  const { tries, since, message } = wait;
  const count = (kind: Parameters<typeof tries.get>[0]): number => tries.get(kind) ?? 0;
  const waited = (now.ms ?? 0) - (since.ms ?? 0);
  const starts = count("STRT") + count("STACK");
  if (starts > 0) return isAtEnd ? Math.max(count("STRT"), count("STACK")) > 1 : starts > 3;
  const repeats = Math.max(
    count("REP") + count("resend"),
    wait.naks,
    wait.heard.size > 0 ? 0 : count("poll") - 1,
  );
  if (!hasBothEnds) return isAtEnd && message !== undefined && repeats > 1;
  if (isAtEnd) return repeats > 1 || (message !== undefined && waited >= ONE_TIMER_MS);
  return (
    repeats > 3 || (repeats > 1 && waited >= ONE_TIMER_MS) || (message !== undefined && waited >= LONG_MS)
  );
};

const describeAnswer = ({ heard, heardDamaged, naks, nakReason }: Wait, other: string): string => {
  if (naks > 0)
    return `${other} answered with ${counted(naks, "NAK")} (${naks > 1 ? "the last: " : ""}${nakReason})`;
  if (heard.size === 0)
    return heardDamaged > 0 ? `only damaged frames came from ${other}` : `nothing came from ${other}`;
  if (heard.has("MAINT")) return `${other} is in maintenance mode`;
  const isDeaf = [...heard].every((name) => name === "STRT" || name === "STACK");
  return `${other} sent only ${[...heard].join(" and ")}${isDeaf ? ", as if it did not hear them" : ""}`;
};

export const describeStall = (wait: Wait, source: string | undefined, other: string | undefined): string => {
  const tries = [...wait.tries]
    .filter(([kind]) => kind !== "poll" || wait.tries.size === 1)
    .map(([kind, count]) => counted(count, kind === "poll" ? "turn" : kind))
    .join(" and ");
  if (source === undefined) return `${tries} went unanswered`;
  const subject = wait.message === undefined ? "" : `message ${wait.message} was not acknowledged; `;
  const answer = describeAnswer(wait, other === undefined ? "the other end" : `"${other}"`);
  return `${subject}${tries || "no REP or resend"} came from "${source}", and ${answer}`;
};
