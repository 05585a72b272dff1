// Linux's numbers and layouts, under the names in its headers. abi.test.ts has a C compiler check each one.

/** These are the same on x64 and arm64. */
export const C = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  EAGAIN: 11,
  EACCES: 13,
  EBUSY: 16,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  ENOTTY: 25,
  EADDRINUSE: 98,
  ENOBUFS: 105,

  O_RDONLY: 0,
  O_RDWR: 0x2,
  O_NOCTTY: 0x100,
  O_NONBLOCK: 0x800,
  O_CLOEXEC: 0x80000,
  LOCK_EX: 2,
  LOCK_NB: 4,

  TCGETS2: 0x802c542a,
  TCSETS2: 0x402c542b,
  TCSBRK: 0x5409,
  TCXONC: 0x540a,
  TCFLSH: 0x540b,
  TIOCEXCL: 0x540c,
  TIOCNXCL: 0x540d,
  TIOCGEXCL: 0x80045440,
  TIOCOUTQ: 0x5411,
  TIOCMGET: 0x5415,
  TIOCMBIS: 0x5416,
  TIOCMBIC: 0x5417,
  TIOCSETD: 0x5423,
  TIOCGETD: 0x5424,
  TIOCGICOUNT: 0x545d,
  TIOCGDEV: 0x80045432,
  TIOCGSERIAL: 0x541e,
  TIOCGRS485: 0x542e,
  TIOCSRS485: 0x542f,
  SER_RS485_ENABLED: 0x1,
  SER_RS485_RTS_ON_SEND: 0x2,
  SER_RS485_RTS_AFTER_SEND: 0x4,
  TCOON: 1,
  TCIFLUSH: 0,
  TCOFLUSH: 1,
  N_TTY: 0,
  TIOCM_DTR: 0x2,
  TIOCM_RTS: 0x4,
  TIOCM_CTS: 0x20,
  TIOCM_CAR: 0x40,

  IGNBRK: 0x1,
  CS8: 0x30,
  CREAD: 0x80,
  HUPCL: 0x400,
  CLOCAL: 0x800,
  BOTHER: 0x1000,
  CRTSCTS: 0x80000000,
  ECHO: 0x8,
  ECHONL: 0x40,
  VMIN: 6,

  AF_UNIX: 1,
  AF_PACKET: 17,
  SOCK_DGRAM: 2,
  SOCK_RAW: 3,
  SOCK_NONBLOCK: 0x800,
  SOCK_CLOEXEC: 0x80000,
  SIOCGIFFLAGS: 0x8913,
  SIOCGIFHWADDR: 0x8927,
  SIOCGIFINDEX: 0x8933,
  IFF_UP: 0x1,
  IFNAMSIZ: 16,

  EPOLL_CLOEXEC: 0x80000,
  EFD_CLOEXEC: 0x80000,
  EPOLL_CTL_ADD: 1,
  EPOLL_CTL_DEL: 2,
  EPOLL_CTL_MOD: 3,
  EPOLLIN: 0x1,
  EPOLLOUT: 0x4,
  EPOLLERR: 0x8,
  EPOLLHUP: 0x10,
} as const;

/** The rates that have a `B` constant, in the order of its values: 1 to 15, and then 0x1001 up. */
const NAMED_RATES = [
  50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200,
  230_400, 460_800, 500_000, 576_000, 921_600, 1_000_000, 1_152_000, 1_500_000, 2_000_000, 2_500_000,
  3_000_000, 3_500_000, 4_000_000,
];

/** The `B` constant of each rate that has one. */
export const RATE_CODES: ReadonlyMap<number, number> = new Map(
  NAMED_RATES.map((rate, index) => [rate, index < 15 ? index + 1 : 0x1001 + index - 15]),
);

/** Each struct's size, and the offsets of the fields in use. */
export const STRUCT = {
  termios2: { size: 44, c_iflag: 0, c_cflag: 8, c_lflag: 12, c_cc: 17, c_ispeed: 36, c_ospeed: 40 },
  serial_icounter_struct: { size: 80, overrun: 28, buf_overrun: 40 },
  serial_struct: { size: 72, type: 0, flags: 16, baud_base: 28 },
  serial_rs485: { size: 32, flags: 0, delay_rts_before_send: 4, delay_rts_after_send: 8 },
  ifreq: { size: 40, ifr_name: 0, ifr_flags: 16, ifr_ifindex: 16, "ifr_hwaddr.sa_data": 18 },
  sockaddr_ll: { size: 20, sll_family: 0, sll_protocol: 2, sll_ifindex: 4 },
  sockaddr_un: { size: 110, sun_family: 0, sun_path: 2 },
} as const;

/** The one struct that differs: x64 packs it. */
export const EPOLL_EVENT = {
  x64: { size: 12, events: 0, data: 4 },
  arm64: { size: 16, events: 0, data: 8 },
} as const;

/** A processor whose layouts are known. Both are little-endian. */
export type Architecture = keyof typeof EPOLL_EVENT;

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
