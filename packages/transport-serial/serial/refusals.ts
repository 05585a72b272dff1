import type { LineError } from "@ddcmp/link";
import { cannotOpen } from "../open-error.ts";

const LIST_THEM = "`ddcmp ports` lists the ports";

const CAUSES = {
  missing: `there is no such device. Check that it is plugged in; ${LIST_THEM}`,
  unfitted: `no hardware answers to that name; ${LIST_THEM}`,
  "not-a-port": `it is not a serial port; ${LIST_THEM}`,
  forbidden:
    "permission denied. Join the group that owns it (usually `sudo usermod -aG dialout $USER`) and log in again",
  busy: "it is in use. Stop the program that holds it",
};

/** The common reasons that a port cannot be had. */
export type Refusal = keyof typeof CAUSES;

/** The error for a refusal, with the remedy that fits the system. */
export const refused = (path: string, refusal: Refusal, platform = "linux"): LineError => {
  if (refusal !== "busy") return cannotOpen(path, "unavailable", CAUSES[refusal]);
  const finder = platform === "linux" ? "fuser -v" : "lsof";
  return cannotOpen(
    path,
    "in-use",
    CAUSES.busy + (platform === "win32" ? "" : `; \`${finder} ${path}\` names it`),
  );
};
