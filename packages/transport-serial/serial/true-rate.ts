// Most drivers report the rate that was asked for, whatever their hardware makes of it. The figures here are from
// the source of Linux 6.1's drivers.
import * as Either from "effect/Either";
import type { Hardware } from "./hardware.ts";

/** Half of what a character's ten bits can stand; the other half is the peer's. */
const TOLERANCE = 0.025;

/** A rate generator. It divides its clock by the nearest whole number, and not every number works. */
interface Divider {
  readonly clock: number;
  readonly least: number;
  readonly most: number;
  readonly lacks?: (divisor: number) => boolean;
  /** The driver takes the nearest divisor that works. Others set one that does not, and the rate is anything. */
  readonly rounds?: boolean;
}

/** Drivers of the 8250 family that leave the divisor whole. The rest may have fractions that Linux does not show. */
const WHOLE_DIVISOR_DRIVERS = [undefined, "serial", "serial8250", "bcm2835-aux-uart"];
const LAST_8250_TYPE = 12;
/** These report the rate that they make. A pty makes none, so any is right. */
const TRUTHFUL_DRIVERS = ["cp210x", "pl2303", "pty"];
/** `setserial`'s `spd_hi`, `spd_cust` and the like, which give 38,400 another meaning. */
const ALIAS_FLAGS = 0x1030;
const MAGIC_MULTIPLIER_FLAG = 0x10000;
const FTDI_FULL_SPEED = { releases: [0x400, 0x500, 0x600, 0x1000], baseRate: 24_000_000 };
const FTDI_HIGH_SPEED = { firstRelease: 0x700, baseRate: 60_000_000, leastRate: 1200 };

/** An FTDI's divisor is in eighths, with 14 bits for its whole part. Below 2 it has only 1 and 1.5. */
const ftdi = (fastest: number): Divider => ({
  clock: fastest * 8,
  least: 8,
  most: 2 ** 17 - 1,
  lacks: (eighths) => eighths < 16 && eighths !== 8 && eighths !== 12,
});

/** A CH340 divides 12 MHz by up to 256, after a prescaler. The divisors from 4 to 8 are even. */
const CH341: Divider = {
  clock: 12_000_000,
  least: 4,
  most: 1024 * 256,
  rounds: true,
  lacks: (divisor) =>
    divisor < 9
      ? divisor % 2 === 1
      : ![1, 2, 8, 16, 64, 128, 512, 1024].some((scale) => divisor % scale === 0 && divisor <= scale * 256),
};

const findDivider = (hardware: Hardware, rate: number): Divider | undefined => {
  const { driver, uartType, baseRate, flags = 0, release = 0 } = hardware;
  if (uartType !== undefined && baseRate !== undefined) {
    if (driver === "uart-pl011") return { clock: baseRate * 64, least: 64, most: 65_535 * 64 };
    const isPlain = WHOLE_DIVISOR_DRIVERS.includes(driver) && !(flags & MAGIC_MULTIPLIER_FLAG);
    return isPlain && uartType <= LAST_8250_TYPE ? { clock: baseRate, least: 1, most: 65_535 } : undefined;
  }
  if (driver === "ch341-uart") return CH341;
  if (driver !== undefined && driver !== "ftdi_sio") return undefined;
  if (FTDI_FULL_SPEED.releases.includes(release) || baseRate === FTDI_FULL_SPEED.baseRate) return ftdi(3e6);
  const isHighSpeed = driver
    ? release >= FTDI_HIGH_SPEED.firstRelease
    : baseRate === FTDI_HIGH_SPEED.baseRate;
  return isHighSpeed ? ftdi(rate < FTDI_HIGH_SPEED.leastRate ? 3e6 : 12e6) : undefined;
};

const works = ({ least, most, lacks }: Divider, divisor: number): boolean =>
  divisor >= least && divisor <= most && !lacks?.(divisor);

const nearestRate = (divider: Divider, rate: number): number => {
  const { clock, least, most } = divider;
  const ideal = Math.min(most, Math.max(least, clock / rate));
  let [faster, slower] = [Math.floor(ideal), Math.ceil(ideal)];
  while (!works(divider, faster)) faster--;
  while (!works(divider, slower)) slower++;
  return clock / (clock / faster - rate < rate - clock / slower ? faster : slower);
};

const madeRate = (divider: Divider, rate: number): number | undefined => {
  if (divider.rounds) return nearestRate(divider, rate);
  const divisor = Math.round(divider.clock / rate);
  return works(divider, divisor) ? divider.clock / divisor : undefined;
};

const isNear = (rate: number, wanted: number): boolean => Math.abs(rate - wanted) <= wanted * TOLERANCE;

/**
 * The rate on the wire once a driver has been asked for `wanted` and has answered `claimed`, or `undefined` if it
 * cannot be known. A rate that is too far off gives the reason for refusing it.
 */
export const findTrueRate = (
  hardware: Hardware,
  wanted: number,
  claimed: number,
): Either.Either<number | undefined, string> => {
  const refuse = (detail: string): Either.Either<never, string> =>
    Either.left(`it cannot run at ${wanted} bit/s (${detail})`);
  if (wanted === 38_400 && (hardware.flags ?? 0) & ALIAS_FLAGS)
    return refuse("setserial has given that rate another meaning; its `spd_normal` undoes that");
  const divider = findDivider(hardware, wanted);
  if (divider === undefined) {
    if (!isNear(claimed, wanted)) return refuse(`its driver chose ${claimed}`);
    return Either.right(TRUTHFUL_DRIVERS.includes(hardware.driver ?? "") ? claimed : undefined);
  }
  const made = isNear(claimed, wanted) ? madeRate(divider, claimed) : undefined;
  if (made !== undefined && isNear(made, wanted)) return Either.right(made);
  const nearest = nearestRate(divider, wanted);
  // Rounded down, the slowest rate would be out of range itself.
  const whole = madeRate(divider, Math.round(nearest)) ? Math.round(nearest) : Math.ceil(nearest);
  return refuse(
    whole === wanted ? `its driver chose ${claimed}` : `the nearest that it can make is ${whole}`,
  );
};
