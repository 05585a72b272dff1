import type { LinkHealth } from "@ddcmp/link";

/** Ends a sentence about a stall with its cause, if the link knows one. */
export const because = ({ cause, message }: LinkHealth): string =>
  cause === "running" ? "" : `: ${message}`;
