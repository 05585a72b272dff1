import { describeNakReason, NakReason } from "@ddcmp/codec";
import type { LineStatus } from "../line/line.ts";
import type { HaltReason } from "../station/events.ts";
import type { NakRun, RepRun } from "../station/symptoms.ts";
import { type Finding, STOPPED } from "./health.ts";

export const RUNNING: Finding = { cause: "running", message: "the link is running" };
export const MAINTENANCE: Finding = { cause: "maintenance", message: "the link is in maintenance mode" };

export const HALTS: Record<HaltReason, Finding> = {
  stopped: STOPPED,
  "peer-restarted": { cause: "peer-restarted", message: "the peer restarted the link" },
  "peer-in-maintenance": {
    cause: "peer-in-maintenance",
    message: "the peer is in maintenance mode, and must leave it before the link can start",
  },
};

export const CANNOT_SEND: Finding = {
  cause: "cannot-send",
  message:
    "the line has stopped taking what we send; check that the peer is running, and any flow control or clock",
};

export const ofLine = ({ carrier, detail, trouble }: LineStatus): Finding | undefined => {
  if (!carrier) return { cause: "no-carrier", message: `no carrier (${detail})` };
  return trouble === undefined ? undefined : { cause: "line-trouble", message: trouble };
};

export const ofUnheardPeer = ({ hints }: LineStatus): Finding => {
  const remedy = hints?.silence ?? "check that it is running, and that nothing else has taken its place";
  return { cause: "no-answer", message: `carrier is back, but the peer has not answered; ${remedy}` };
};

export const ofUnansweredReps = ({ peerIsHeard }: RepRun, { hints }: LineStatus): Finding => {
  if (peerIsHeard) {
    const remedy = hints?.damage ?? "check our transmit side";
    return { cause: "peer-deaf", message: `the peer is heard, but does not answer our REPs; ${remedy}` };
  }
  const remedy = hints?.silence ?? "check that it is running, and the cable or network";
  return { cause: "no-answer", message: `the peer has stopped answering; ${remedy}` };
};

const DAMAGE_REMEDY = "check the cable, the rate, and that the line passes all 256 byte values unchanged";

const remedyFor = (reason: number, { hints }: LineStatus): string => {
  if (reason === NakReason.overrun) return "lower the rate, or use flow control";
  if (hints?.damage !== undefined) return hints.damage;
  if (reason === NakReason.repResponse)
    return "the message is lost each time, so try smaller ones (--size), and check the line";
  return DAMAGE_REMEDY;
};

const nameNak = (reason: number): string => `NAK ${reason} (${describeNakReason(reason)})`;

const nameMessage = (size: number | undefined): string =>
  size === undefined ? "a message" : `a message of ${size} ${size === 1 ? "byte" : "bytes"}`;

export const ofNaksReceived = ({ reason, size }: NakRun, line: LineStatus): Finding => {
  if (reason === NakReason.noBuffer) {
    const message = `the peer is alive, but holds us back with ${nameNak(reason)} until its reader catches up`;
    return { cause: "held-back", message };
  }
  const refusal = `${nameMessage(size)} with ${nameNak(reason)}`;
  if (reason === NakReason.tooLong) {
    const message = `the peer refuses ${refusal}; restart the link, and send smaller messages (--size)`;
    return { cause: "too-long", message };
  }
  return {
    cause: "naks-received",
    message: `the peer keeps answering ${refusal}; ${remedyFor(reason, line)}`,
  };
};

export const ofNaksSent = ({ reason, size }: NakRun, line: LineStatus): Finding => {
  if (reason === NakReason.noBuffer) {
    const message = `we hold the peer back with ${nameNak(reason)} until our reader catches up`;
    return { cause: "holding-back", message };
  }
  if (reason === NakReason.tooLong) {
    const remedy = "raise our limit (maxMessageSize, or a board's bufferSize), or have it send smaller ones";
    const message = `we refuse the peer ${nameMessage(size)} with ${nameNak(reason)}; ${remedy}`;
    return { cause: "too-long", message };
  }
  const message = `what the peer sends keeps drawing our ${nameNak(reason)}; ${remedyFor(reason, line)}`;
  return { cause: "naks-sent", message };
};
