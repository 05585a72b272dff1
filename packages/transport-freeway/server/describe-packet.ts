import {
  type Codes,
  codeNames,
  decodeFreewayText,
  decodeIcpPacket,
  describeFreewayStatus,
  FreewayControl,
  type FreewayHeader,
  FreewayStatus,
  type IcpPacket,
  type TsiPacket,
  toHex,
} from "@ddcmp/codec";
import * as Either from "effect/Either";

const BYTES_SHOWN = 48;

/** A code by its name, if it has one, and always by its number, which is what a site compares with its include files. */
const named = (codes: Codes, field: RegExp, value: number): string =>
  `${codeNames.find((name) => field.test(name) && codes[name] === value) ?? "unknown"}(${value})`;

const describeData = (data: Uint8Array): string[] =>
  data.length === 0
    ? []
    : [
        `${data.length} bytes: ${toHex(data.subarray(0, BYTES_SHOWN))}${data.length > BYTES_SHOWN ? " ..." : ""}`,
      ];

const describeHeader = (
  codes: Codes,
  { type, command, status, session }: FreewayHeader,
  fromServer: boolean,
): string[] => {
  const control = Object.entries(FreewayControl).find(([, number]) => number === command)?.[0] ?? "unknown";
  return [
    named(codes, /^FW_(CONTROL|DATA)$/, type),
    type === codes.FW_CONTROL ? `${control}(${command})` : named(codes, /^FW_ICP_/, command),
    `session=${session}`,
    // A client leaves any value there.
    ...(fromServer && status !== FreewayStatus.ok ? [describeFreewayStatus(status)] : []),
  ];
};

const describeIcp = (codes: Codes, packet: IcpPacket): string[] => [
  named(codes, /^DLI_ICP_CMD_/, packet.usICPCommand),
  named(codes, /^DLI_(PROT_|ICP_CMD_(AT|DE)TACH)/, packet.usProtCommand),
  `link=${packet.usProtLinkID}`,
  `icpSession=${packet.usProtSessionID}`,
  ...(packet.iProtModifier === 0 ? [] : [`modifier=${packet.iProtModifier}`]),
  ...(packet.usProtSequence === 0 ? [] : [`sequence=0x${packet.usProtSequence.toString(16)}`]),
  ...(packet.iICPStatus < 0 ? [named(codes, /^DLI_ICP_ERR_/, packet.iICPStatus)] : []),
  ...describeData(packet.data),
];

/** A packet from a board, in one line. */
export const describeBoardPacket = (codes: Codes, header: FreewayHeader, packet: IcpPacket): string =>
  [...describeHeader(codes, header, true), ...describeIcp(codes, packet)].join(" ");

/** Any other packet, in one line. */
export const describePacket = (codes: Codes, packet: TsiPacket, fromServer: boolean): string => {
  if (packet._tag === "Bind") return `Bind maxBufSize=${packet.maxBufSize}`;
  if (packet._tag === "Unimplemented") return `TSI command ${packet.command}`;
  if (packet._tag !== "Freeway") return packet._tag;
  const { type, command, data } = packet;
  const isText = command === FreewayControl.openSession || command === FreewayControl.getVersion;
  const rest =
    type !== codes.FW_CONTROL
      ? Either.match(decodeIcpPacket(data), {
          onLeft: () => describeData(data),
          onRight: (request) => describeIcp(codes, request),
        })
      : isText && data.length > 0
        ? [JSON.stringify(decodeFreewayText(data.subarray(0, BYTES_SHOWN)))]
        : describeData(data);
  return [...describeHeader(codes, packet, fromServer), ...rest].join(" ");
};
