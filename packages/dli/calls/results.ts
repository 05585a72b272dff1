import { dliConstants, Failure, invalidArgument } from "./constants.ts";

/** The state that C keeps in globals. */
export class Results {
  dlerrno = 0;
  dlerrmsg = "";
  iICPStatus = 0;
  private turn: Promise<void> = Promise.resolve();

  /** A call's result. */
  of(outcome: number | Failure): number {
    if (!(outcome instanceof Failure)) return outcome;
    this.dlerrno = outcome.errno;
    this.dlerrmsg = outcome.message;
    return dliConstants.ERROR;
  }

  /** Ends blocking calls one at a time, so that each caller sees its own `dlerrno` and `iICPStatus`. */
  later(begin: (finish: (result: () => number) => void) => void): Promise<number> {
    return new Promise((resolve) =>
      begin((result) => {
        this.turn = this.turn.then(() => resolve(this.guarded(result)));
      }),
    );
  }

  /** Storing a result in the caller's own object can throw, which must not hold up the calls behind it. */
  private guarded(result: () => number): number {
    try {
      return result();
    } catch (error) {
      return this.of(invalidArgument("An argument that takes a result", "writable", String(error)));
    }
  }

  when(outcome: Promise<number | Failure>): Promise<number> {
    return this.later((finish) => void outcome.then((known) => finish(() => this.of(known))));
  }
}
