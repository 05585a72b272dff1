import type { LoopbackResult } from "@ddcmp/automation";
import * as Duration from "effect/Duration";

/** What `--json` prints. A test that failed before it sent anything has only `passed` and `error`. */
export const resultAsJson = ({ failure, links, ...totals }: LoopbackResult): object => ({
  passed: failure === undefined,
  error: failure,
  ...totals,
  links: links.map(({ reports, ...link }) => {
    if (reports === undefined) return link;
    const { options, ...state } = reports.status;
    const { replyTimer, ...others } = options;
    const status = { ...state, ...others, replyTimerSeconds: Duration.toSeconds(replyTimer) };
    return { ...link, ...reports, status };
  }),
});
