import { echoMessages } from "@ddcmp/automation";
import * as Effect from "effect/Effect";
import { effectCommand } from "../shared/effect-command.ts";
import { lineArgument } from "../shared/flags.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { watchFlags } from "../shared/watch.ts";

export default effectCommand({ line: lineArgument, ...peerLinkFlags, ...watchFlags }, (flags) =>
  Effect.scoped(Effect.flatMap(runLink(flags), (link) => echoMessages(link, { ...flags, onNotice: say }))),
);
