import type { StationEvent } from "@ddcmp/link";

/** The promise was broken. */
export class Violation extends Error {}

/** The fate of the messages of one direction, which are numbered from 1. The sets are bit masks. */
export interface Ledger {
  readonly sent: number;
  /** Messages up to this one have an outcome. */
  readonly settled: number;
  readonly delivered: number;
  readonly handedBack: number;
  /** Handed back with the assurance that they did not arrive. */
  readonly disowned: number;
  /** Delivered to a user who confirms messages, and not yet confirmed. */
  readonly unconfirmed: number;
  /** Still unconfirmed when that user's process died. */
  readonly dropped: number;
}

export const EMPTY_LEDGER: Ledger = {
  sent: 0,
  settled: 0,
  delivered: 0,
  handedBack: 0,
  disowned: 0,
  unconfirmed: 0,
  dropped: 0,
};

/** The set of the `count` messages after `last`. */
const after = (last: number, count: number): number => ((1 << count) - 1) << (last + 1);

const demand = (holds: boolean, fault: string): void => {
  if (!holds) throw new Violation(fault);
};

export const afterDelivery = (ledger: Ledger, data: Uint8Array, userConfirms = false): Ledger => {
  const id = data[0] ?? 0;
  demand(data.length === 1 && id >= 1 && id <= ledger.sent, `message ${id} was delivered but not sent`);
  demand(ledger.delivered >> id === 0, `message ${id} was delivered twice or out of order`);
  demand(
    (after(0, id - 1) & ~(ledger.delivered | ledger.handedBack)) === 0,
    `a message before ${id} was skipped`,
  );
  demand(
    (ledger.disowned & (1 << id)) === 0,
    `message ${id} arrived, though its sender was told that it could not`,
  );
  const unconfirmed = ledger.unconfirmed | (userConfirms ? 1 << id : 0);
  return { ...ledger, delivered: ledger.delivered | (1 << id), unconfirmed };
};

/** The user confirms the oldest message, which is the lowest bit. */
export const afterConfirmation = (ledger: Ledger): Ledger => ({
  ...ledger,
  unconfirmed: ledger.unconfirmed & (ledger.unconfirmed - 1),
});

export const afterReaderDeath = (ledger: Ledger): Ledger => ({
  ...ledger,
  unconfirmed: 0,
  dropped: ledger.dropped | ledger.unconfirmed,
});

export const afterAcknowledgement = (ledger: Ledger, count: number): Ledger => {
  demand(
    (after(ledger.settled, count) & ~ledger.delivered) === 0,
    "a message was acknowledged but not delivered",
  );
  demand(
    (after(ledger.settled, count) & (ledger.unconfirmed | ledger.dropped)) === 0,
    "a message was acknowledged before its reader had confirmed it",
  );
  return { ...ledger, settled: ledger.settled + count };
};

export const afterHalt = (
  ledger: Ledger,
  { unconfirmed, transmitted }: Extract<StationEvent, { _tag: "Halted" }>,
): Ledger => {
  const { sent, settled } = ledger;
  const isExact =
    unconfirmed.length === sent - settled && unconfirmed.every((data, at) => data[0] === settled + at + 1);
  demand(isExact, "a halt did not hand back exactly the messages without an outcome");
  const disowned = after(settled + transmitted, unconfirmed.length - transmitted);
  demand((disowned & ledger.delivered) === 0, "a message that had arrived was reported as never sent");
  const handedBack = ledger.handedBack | after(settled, unconfirmed.length);
  return { ...ledger, settled: sent, handedBack, disowned: ledger.disowned | disowned };
};
