import * as Either from "effect/Either";
import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [Address, number];

const MAPPED_PREFIX_BITS = 96;

/** An IPv4 client of a dual-stack listener appears as `::ffff:a.b.c.d`, and is judged as IPv4. */
const parseAddress = (text: string): Address | undefined =>
  ipaddr.IPv4.isValidFourPartDecimal(text) || ipaddr.IPv6.isValid(text) ? ipaddr.process(text) : undefined;

/** Only plain decimal IPv4 is taken: libraries disagree on what `010.1` means. */
const parseRange = (text: string): Range | undefined => {
  const [, host = "", bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text.trim()) ?? [];
  const address = parseAddress(host);
  if (address === undefined) return undefined;
  const width = address.kind() === "ipv4" ? 32 : 128;
  if (bits === undefined) return [address, width];
  const prefix = Number(bits) - (width === 32 && host.includes(":") ? MAPPED_PREFIX_BITS : 0);
  return prefix >= 0 && prefix <= width ? [address, prefix] : undefined;
};

/** Whether an IP address can be reached only from this machine. */
export const isLoopbackAddress = (address: string): boolean => parseAddress(address)?.range() === "loopback";

/** The test of a client's address: one of `ranges`, or loopback if there are none. The left side is a complaint. */
export const parseAllowList = (
  ranges: ReadonlyArray<string>,
): Either.Either<(address: string) => boolean, string> => {
  if (ranges.length === 0) return Either.right(isLoopbackAddress);
  const complain = (text: string) => (): string =>
    `${JSON.stringify(text)} is not an IP address or a range such as 192.0.2.0/24`;
  const parsed = Either.all(ranges.map((text) => Either.fromNullable(parseRange(text), complain(text))));
  return Either.map(parsed, (list) => (text: string) => {
    const address = parseAddress(text);
    return list.some((range) => address?.kind() === range[0].kind() && address.match(range));
  });
};
