import { dliConstants, Failure } from "./constants.ts";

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
        this.turn = this.turn.then(() => resolve(result()));
      }),
    );
  }

  when(outcome: Promise<number | Failure>): Promise<number> {
    return this.later((finish) => void outcome.then((known) => finish(() => this.of(known))));
  }
}
