import type { LoopbackResult } from "@ddcmp/automation";
import * as Duration from "effect/Duration";

/** What `--json` prints. A test that failed before it sent anything has only `passed` and `error`. */
export const resultAsJson = ({ failure, links, ...totals }: LoopbackResult): object => ({
  passed: failure === undefined,
  error: failure,
  ...totals,
  links: links.map(({ reports, trueRate, ...link }) => {
    if (reports === undefined) return link;
    const { options, ...state } = reports.status;
    const { replyTimer, ...others } = options;
    const rate = trueRate === "unknown" ? null : (trueRate ?? others.rate);
    const status = { ...state, ...others, rate, replyTimerSeconds: Duration.toSeconds(replyTimer) };
    return { ...link, ...reports, status };
  }),
});
