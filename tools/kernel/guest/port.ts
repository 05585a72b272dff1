/** A serial port with a loopback plug on it, as the checks see it from the outside. */
export interface PortUnderTest {
  readonly driver: string;
  readonly path: string;
  /** The rate that its hardware is making. */
  readonly rate: number;
  readonly dtr: boolean;
  setCarrier(present: boolean): void;
}

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

export const until = async (what: string, condition: () => boolean | Promise<boolean>): Promise<void> => {
  for (const began = performance.now(); !(await condition()); await sleep(100))
    if (performance.now() - began > 20_000) throw new Error(`It never came true that ${what}`);
};
