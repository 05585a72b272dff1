import { LineError } from "@ddcmp/link";

export const cannotOpen = (device: string, reason: LineError["reason"], cause: string): LineError =>
  new LineError({ reason, message: `Cannot open ${device}: ${cause}` });
