import { hostname } from "node:os";
import type { Varbind } from "net-snmp";
import type { LinkReport, ReportedHealth, ServerReport } from "../status.ts";
import { type Column, scalar, Tag, table, type Value, View } from "./view.ts";

const MIB_2 = "1.3.6.1.2.1";
const IF_ENTRY = `${MIB_2}.2.2.1`;
const RS_232 = `${MIB_2}.10.33`;
const DECNET = `${MIB_2}.18`;
const TRAPS = { linkDown: "1.3.6.1.6.3.1.1.5.3", linkUp: "1.3.6.1.6.3.1.1.5.4" };

const PROP_POINT_TO_POINT_SERIAL = 22;
const DATA_LINK_SERVICES = 2;
const SIGNALS = { dtr: 4, dcd: 6 };
const LINKS_A_BOARD = 16;

const integer = (value: number): Value => ({ type: Tag.integer, value });
const gauge = (value: number): Value => ({ type: Tag.gauge, value: Math.min(value, 2 ** 32 - 1) });
const counter = (value: number): Value => ({ type: Tag.counter, value: value % 2 ** 32 });
/** 1 and 2 are true and false, up and down, enabled and disabled. */
const truth = (is: boolean): Value => integer(is ? 1 : 2);

export const toTicks = (seconds: number): number => Math.floor(Math.max(0, seconds) * 100) % 2 ** 32;
const ticks = (seconds: number): Value => ({ type: Tag.ticks, value: toTicks(seconds) });

/** A DisplayString holds printable ASCII only. */
const text = (value: string, longest = 255): Value => ({
  type: Tag.text,
  value: value.replace(/[^ -~]/gu, "?").slice(0, longest),
});

/** The package writes these bytes as they are, so they must be a positive number in its shortest form. */
const counter64 = (value: number): Value => {
  const digits = value.toString(16);
  const padding = digits.length % 2 === 1 ? "0" : /^[89a-f]/.test(digits) ? "00" : "";
  return { type: Tag.counter64, value: Buffer.from(padding + digits, "hex") };
};

/** It follows from the link's number, so no reload or restart changes it. */
const ifIndexOf = (name: string): number => {
  const [board, link] = name.split(".").map(Number) as [number, number];
  return board * LINKS_A_BOARD + link + 1;
};

const ifIndex = ({ name }: LinkReport): Value => integer(ifIndexOf(name));
const byLink = ({ name }: LinkReport): number[] => [ifIndexOf(name)];
const adminStatus = ({ cause }: ReportedHealth): Value => truth(cause !== "stopped");
const lost = (flow?: { dropped: number; inDoubt: number }): number =>
  flow ? flow.dropped + flow.inDoubt : 0;

/** SNMPv2-MIB (RFC 3418). */
const system = ({ uptime }: ServerReport): Column[] =>
  Object.entries({
    1: text("ddcmp, a server of DDCMP links"), // sysDescr
    // The project has no enterprise number, so DECnet's ddcmp group stands for its kind.
    2: { type: Tag.oid, value: `${DECNET}.7` }, // sysObjectID
    3: ticks(uptime), // sysUpTime
    4: text(""), // sysContact
    5: text(hostname()), // sysName
    6: text(""), // sysLocation
    7: integer(DATA_LINK_SERVICES), // sysServices
  }).map(([number, value]) => scalar(`${MIB_2}.1.${number}`, value));

/** IF-MIB (RFC 2863). */
const interfaces = ({ links, time, uptime }: ServerReport): Column[] => [
  scalar(`${MIB_2}.2.1`, integer(links.length)), // ifNumber
  ...table(IF_ENTRY, links, byLink, {
    1: ifIndex,
    2: ({ name, section, line }) => text(`${section ?? name} on ${line}`), // ifDescr
    3: () => integer(PROP_POINT_TO_POINT_SERIAL), // ifType
    5: ({ lineRate }) => gauge(lineRate ?? 0), // ifSpeed
    6: () => text(""), // ifPhysAddress
    7: ({ health }) => adminStatus(health), // ifAdminStatus
    8: ({ health }) => truth(health.up), // ifOperStatus
    9: ({ changedAt }) => ticks(uptime - (time - changedAt) / 1000), // ifLastChange
    10: ({ totals }) => counter(totals.bytesReceived), // ifInOctets
    11: ({ totals }) => counter(totals.messagesReceived), // ifInUcastPkts
    13: ({ totals, relay }) => counter(totals.discarded + lost(relay?.fromLine)), // ifInDiscards
    14: ({ totals }) => counter(totals.damaged), // ifInErrors
    16: ({ totals }) => counter(totals.bytesSent), // ifOutOctets
    17: ({ totals }) => counter(totals.messagesSent), // ifOutUcastPkts
    19: ({ relay }) => counter(lost(relay?.toLine)), // ifOutDiscards
    20: ({ totals }) => counter(totals.retransmissions), // ifOutErrors
    21: ({ queued }) => gauge(queued), // ifOutQLen
  }),
  ...table(`${MIB_2}.31.1.1.1`, links, byLink, {
    1: ({ name }) => text(name), // ifName
    6: ({ totals }) => counter64(totals.bytesReceived), // ifHCInOctets
    7: ({ totals }) => counter64(totals.messagesReceived), // ifHCInUcastPkts
    10: ({ totals }) => counter64(totals.bytesSent), // ifHCOutOctets
    11: ({ totals }) => counter64(totals.messagesSent), // ifHCOutUcastPkts
    14: () => truth(true), // ifLinkUpDownTrapEnable
    15: ({ lineRate }) => gauge(Math.round((lineRate ?? 0) / 1e6)), // ifHighSpeed
    17: ({ line }) => truth(/^(serial|framer):/i.test(line)), // ifConnectorPresent
    18: ({ section }) => text(section ?? "", 64), // ifAlias
    19: () => ticks(0), // ifCounterDiscontinuityTime
  }),
];

/** rs232InSigTable or rs232OutSigTable, with one signal for each port. */
const signals = (
  entry: string,
  links: ReadonlyArray<LinkReport>,
  signal: number,
  read: (link: LinkReport) => [isOn: boolean, changes: number],
): Column[] =>
  table(entry, links, (link) => [...byLink(link), signal], {
    1: ifIndex,
    2: () => integer(signal),
    3: (link) => integer(read(link)[0] ? 2 : 3), // on or off
    4: (link) => counter(read(link)[1]),
  });

/** RS-232-MIB (RFC 1659). */
const ports = ({ links }: ServerReport): Column[] => [
  scalar(`${RS_232}.1`, integer(links.length)), // rs232Number
  ...table(`${RS_232}.2.1`, links, byLink, {
    1: ifIndex,
    2: ({ line }) => integer(/^(serial|rfc2217):/i.test(line) ? 2 : 1), // rs232PortType: rs232 or other
    3: () => integer(1), // rs232PortInSigNumber
    4: () => integer(1), // rs232PortOutSigNumber
    5: ({ lineRate }) => integer(lineRate ?? 0), // rs232PortInSpeed
    6: ({ lineRate }) => integer(lineRate ?? 0), // rs232PortOutSpeed
  }),
  ...signals(`${RS_232}.5.1`, links, SIGNALS.dcd, (link) => [link.carrier, link.carrierChanges]),
  ...signals(`${RS_232}.6.1`, links, SIGNALS.dtr, (link) => [link.dtr, link.dtrChanges]),
];

const dec =
  (name: keyof LinkReport["decCounters"]) =>
  ({ decCounters }: LinkReport): Value =>
    integer(decCounters[name]);

/** DECNET-PHIV-MIB (RFC 1559), whose counters are integers that stop at their maximum. */
const decnet = ({ links }: ServerReport): Column[] => [
  // phivCircuitParametersTable, which gives the next table its index.
  ...table(`${DECNET}.6.1.1`, links, byLink, {
    1: ifIndex, // phivCircuitIndex
    2: ifIndex, // phivCircuitLineIndex
    5: ({ name, section }) => text(section ?? name, 16), // phivCircuitCommonName
  }),
  // phivDDCMPCircuitCountTable
  ...table(`${DECNET}.7.2.1`, links, byLink, {
    1: dec("dataErrorsInbound"),
    2: dec("dataErrorsOutbound"),
    3: dec("remoteReplyTimeouts"),
    4: dec("localReplyTimeouts"),
    5: dec("remoteBufferErrors"),
    6: dec("localBufferErrors"),
    7: dec("selectionIntervals"),
    8: dec("selectionTimeouts"),
  }),
  // phivDDCMPLineCountTable
  ...table(`${DECNET}.7.3.1`, links, byLink, {
    1: ifIndex,
    2: dec("dataErrorsInbound"),
    3: dec("remoteStationErrors"),
    4: dec("localStationErrors"),
  }),
];

export const viewOf = (report: ServerReport): View => {
  const links = report.links.toSorted((a, b) => ifIndexOf(a.name) - ifIndexOf(b.name));
  return new View([system, interfaces, ports, decnet].flatMap((mib) => mib({ ...report, links })));
};

/** linkUp or linkDown, with the three objects that IF-MIB gives them, and ifName. */
export const trapOf = (name: string, health: ReportedHealth): { oid: string; varbinds: Varbind[] } => {
  const index = ifIndexOf(name);
  return {
    oid: health.up ? TRAPS.linkUp : TRAPS.linkDown,
    varbinds: [
      { oid: `${IF_ENTRY}.1.${index}`, ...integer(index) },
      { oid: `${IF_ENTRY}.7.${index}`, ...adminStatus(health) },
      { oid: `${IF_ENTRY}.8.${index}`, ...truth(health.up) },
      { oid: `${MIB_2}.31.1.1.1.1.${index}`, ...text(name) },
    ],
  };
};
