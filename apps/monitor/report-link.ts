import type { LinkSnapshot } from "@ddcmp/icp";
import { type LinkStatus, toDecCounters } from "@ddcmp/link";
import type { LinkHistory } from "./link-history.ts";
import { errorsOf, type LinkTotals } from "./link-totals.ts";
import type { LinkReport, RelayReport } from "./status.ts";

const reportRelay = (totals: LinkTotals): RelayReport | null => {
  const [relay, counts] = [totals.served?.relay, totals.relay()];
  if (relay === undefined || counts === undefined) return null;
  const { ready = false, detail = "it has not been opened" } = relay.farEnd() ?? {};
  return { address: relay.address, ready, detail, ...counts };
};

export const reportLink = (link: LinkSnapshot, status: LinkStatus, history: LinkHistory): LinkReport => {
  const { state, counters, line, queued } = status;
  const health = history.judge(status.health);
  const totals = history.totals.counters(status);
  return {
    name: `${link.board}.${link.link}`,
    section: link.name ?? null,
    line: link.address,
    lineRate: line.rate ?? null,
    state: state === "istrt" || state === "astrt" ? "starting" : state,
    health,
    changedAt: history.changedAt,
    drops: history.drops,
    carrier: line.carrier,
    carrierChanges: history.carrier.changes,
    dtr: history.dtr.on,
    dtrChanges: history.dtr.changes,
    detail: health.up || health.cause === "stopped" ? line.detail : health.message,
    client: link.owner ?? null,
    relay: reportRelay(history.totals),
    queued,
    rates: history.rates,
    errors: errorsOf(counters),
    counters,
    decCounters: toDecCounters(counters, line.turns?.counters),
    totals: { ...totals, errors: errorsOf(totals) },
    exceptionCounts: history.totals.exceptions(),
    recentExceptions: link.recentExceptions,
  };
};
