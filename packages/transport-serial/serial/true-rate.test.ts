import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as FastCheck from "effect/FastCheck";
import { DRIVERS } from "../testing/drivers.ts";
import { lines, portTest } from "../testing/model-test.ts";
import { Uart } from "../testing/uart.ts";
import { findTrueRate } from "./true-rate.ts";

const UART = { driver: "serial", uartType: 4, baseRate: 115_200 };
const FT232R = { driver: "ftdi_sio", release: 0x600 };

for (const [driver, cases] of Object.entries({
  8250: { 56000: 57_600, 64000: 57_600, 76800: 57_600, 100000: 115_200, 230400: 115_200 },
  ftdi_sio: {
    75: 184,
    110: 184,
    150: 184,
    183: 184,
    2400000: 2_000_000,
    2600000: 3_000_000,
    4000000: 3_000_000,
  },
})) {
  portTest(
    `${driver} is refused the rates that it only claims, and the nearest is named`,
    function* (system) {
      const port = new Uart(system, "/dev/ttyS0", { driver });
      for (const [rate, nearest] of Object.entries(cases)) {
        const cause = `it cannot run at ${rate} bit/s (the nearest that it can make is ${nearest})`;
        const refusal = yield* Effect.flip(lines.open(`serial:/dev/ttyS0?rate=${rate}`));
        assert.deepEqual(
          [refusal.reason, refusal.message],
          ["unsupported", `Cannot open /dev/ttyS0: ${cause}`],
        );
        yield* Effect.scoped(
          Effect.gen(function* () {
            const line = yield* lines.open(`serial:/dev/ttyS0?rate=${nearest}`);
            assert.ok((yield* Effect.flip(line.configure({ rate: Number(rate) }))).message.endsWith(cause));
            assert.deepEqual([Math.round(port.trueRate), line.status().rate], [nearest, nearest]);
          }),
        );
      }
    },
  );
}

portTest("the status gives a true rate that differs, or says that it is not known", function* (system) {
  new Uart(system, "/dev/ttyS0");
  new Uart(system, "/dev/ttyACM0", { driver: "cdc_acm" });
  const known = (yield* lines.open("serial:/dev/ttyS0?rate=57000&carrier=ignore")).status();
  assert.deepEqual(
    [known.detail, known.hints],
    ["/dev/ttyS0: open, ignoring DCD; the true rate is 57600", undefined],
  );
  const unknown = (yield* lines.open("serial:/dev/ttyACM0?rate=57000&carrier=ignore")).status();
  for (const words of [unknown.detail, unknown.hints.damage])
    assert.match(words, /does not tell (the|its) true rate/);
});

for (const [driver, hardware] of [
  ["8250", UART],
  ["ftdi_sio", FT232R],
]) {
  test(`on ${driver}, a rate that is accepted is the one made, and one that is named is accepted`, () => {
    const rates = FastCheck.double({ min: Math.log(50), max: Math.log(1e7), noNaN: true });
    const tryRate = (rate) => {
      const [claimed, made] = DRIVERS[driver].setRate(rate, 9600);
      return Either.map(findTrueRate(hardware, rate, claimed), (found) => {
        assert.ok(Math.abs(found - made) < 1e-6 && Math.abs(made - rate) <= rate * 0.025, `${rate}: ${made}`);
      });
    };
    const spread = FastCheck.oneof(
      rates.map((power) => Math.round(Math.exp(power))),
      FastCheck.integer({ min: 50, max: 4e6 }),
    );
    const property = FastCheck.property(spread, (rate) => {
      const result = tryRate(rate);
      return Either.isRight(result) || Either.isRight(tryRate(Number(/(\d+)\)$/.exec(result.left)[1])));
    });
    FastCheck.assert(property, { seed: 15, numRuns: 1000 });
  });
}

test("other hardware is judged by its own generator, or not at all", () => {
  const judge = (hardware, rate) =>
    Either.merge(Either.map(findTrueRate(hardware, rate, rate), (made) => made && Math.round(made)));
  assert.equal(judge({ driver: "uart-pl011", uartType: 32, baseRate: 3e6 }, 76_800), 76_800);
  assert.equal(judge({ driver: "ftdi_sio", release: 0x900 }, 6e6), 6e6);
  assert.match(judge({ driver: "ftdi_sio", release: 0x900 }, 110), /nearest that it can make is 184/);
  assert.equal(judge({ driver: "ch341-uart" }, 115_200), 115_385);
  assert.match(judge({ driver: "ch341-uart" }, 2_400_000), /nearest that it can make is 2000000/);
  // Without sysfs, TIOCGSERIAL still tells an FTDI.
  assert.match(judge({ baseRate: 24e6 }, 110), /nearest/);
  assert.equal(judge({ ...UART, driver: "dw-apb-uart" }, 76_800), undefined);
  assert.match(judge({ ...UART, flags: 0x30 }, 38_400), /spd_normal/);
});
