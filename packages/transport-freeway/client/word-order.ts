import { type Codes, type IcpPacket, SPARE_BYTES } from "@ddcmp/codec";

/** Where the 16-bit words in a packet's data start, if it has any. Line data has none. */
const startOfWords = (codes: Codes, usProtCommand: number): number | undefined => {
  switch (usProtCommand) {
    case codes.DLI_PROT_CFG_LINK:
      return SPARE_BYTES;
    case codes.DLI_PROT_CLR_STATISTICS:
    case codes.DLI_PROT_GET_BUF_REPORT:
    case codes.DLI_PROT_GET_STATISTICS_REPORT:
    case codes.DLI_PROT_GET_STATUS_REPORT:
      return 0;
    default:
      return undefined;
  }
};

/** A packet's data, with the words of a `CONFIG_TYPE` or a report in the other byte order. */
export const swapWords = (codes: Codes, { usProtCommand, data }: IcpPacket): Uint8Array => {
  const start = startOfWords(codes, usProtCommand);
  if (start === undefined) return data;
  return Uint8Array.from(data, (byte, at) => (at < start ? byte : (data[at ^ 1] ?? byte)));
};
