/** Other programs' names for our options and schemes. */
const OPTION_NAMES = new Map([
  ...["baud", "baudrate", "baud-rate", "baud_rate", "bitrate", "bps", "speed"].map(
    (name) => [name, "rate"] as const,
  ),
  ["flowcontrol", "flow"],
  ["bind", "listen"],
  ["local", "listen"],
]);
const SCHEME_NAMES = new Map([
  ...["socket", "raw", "tcp4", "tcp6", "tcp-connect"].map((name) => [name, "tcp://"] as const),
  ...["listen", "tcp-server", "tcp4-listen", "tcp-l"].map((name) => [name, "tcp-listen://"] as const),
  ...["tty", "com", "file", "uart", "rs232"].map((name) => [name, "serial:"] as const),
]);

/** A device, and perhaps a rate after it as PyDECnet, stty, socat or ser2net would write one. */
const DEVICE =
  /^(\/\S+?|(?:\\\\\.\\)?COM\d+|(?:tty|cu\.)[\w.-]+)(?:[:,@ ](?:b?(\d{2,7})(?:[, n][\w,= ]*)?)?)?$/i;
const HOST_AND_PORT = /^(\[[\da-f:.]+\]|[\w.-]+)[: ](\d{1,5})$/i;
const PORT = /^:?(\d{1,5})$/;

/** The name that we give an option, in whatever case or by whatever other name it was written. */
export const usualOptionName = (name: string): string =>
  OPTION_NAMES.get(name.toLowerCase()) ?? name.toLowerCase();

/** The address with its options under their usual names. */
export const withUsualOptionNames = (text: string): string =>
  text.replace(/(?<=\?.*)(?<=[?&])[^=&]+/g, usualOptionName);

const guess = (place: string): readonly [address: string, ...options: string[]] | undefined => {
  const [, device, rate] = DEVICE.exec(place) ?? [];
  if (device !== undefined) {
    const path = /^(tty|cu\.)/.test(device) ? `/dev/${device}` : device;
    return rate === undefined ? [`serial:${path}`] : [`serial:${path}`, `rate=${rate}`];
  }
  const [, scheme = "", rest] = /^([\w-]+):(?:\/\/)?(.+)$/.exec(place) ?? [];
  const ours = SCHEME_NAMES.get(scheme.toLowerCase());
  if (ours !== undefined) return [`${ours}${rest}`];
  const [, alone] = PORT.exec(place) ?? [];
  if (alone !== undefined) return [`tcp-listen://${alone}`];
  const [, host, port] = HOST_AND_PORT.exec(place) ?? [];
  if (host === undefined) return undefined;
  return [`${host === "0.0.0.0" || host === "[::]" ? "tcp-listen" : "tcp"}://${host}:${port}`];
};

/** What was likely meant by an address that has no scheme of ours. */
export const suggestAddress = (text: string): string | undefined => {
  if (/\p{Cc}/u.test(text)) return undefined;
  const [place = "", ...query] = withUsualOptionNames(text.trim()).split("?");
  const [address, ...options] = guess(place) ?? [];
  if (address === undefined) return undefined;
  const all = [...options, ...query].join("&");
  return all === "" ? address : `${address}?${all}`;
};
