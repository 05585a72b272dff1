import process from "node:process";

let keeper: ReturnType<typeof setInterval> | undefined;

/**
 * Keeps the process running, or lets it end by itself. Waiting for a peer may hold no timer or socket, and the runtime
 * would take that for the end.
 * @internal
 */
export const keepAlive = (isWanted: boolean): void => {
  clearInterval(keeper);
  keeper = isWanted ? setInterval(() => {}, 2 ** 30) : undefined;
};

/** Settles when the process has nothing left to do, or after that long, and gives whether it had nothing. */
export const untilIdle = (limitMs: number): Promise<boolean> =>
  new Promise((resolve) => {
    const end = (isIdle: boolean): void => {
      clearTimeout(timer);
      process.off("beforeExit", endIdle);
      keepAlive(true);
      resolve(isIdle);
    };
    const endIdle = (): void => end(true);
    const timer = setTimeout(end, limitMs, false).unref();
    process.on("beforeExit", endIdle);
    keepAlive(false);
  });
