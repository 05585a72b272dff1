import { IAC, Verb } from "./telnet-parser.ts";

export const TelnetOption = { binary: 0, suppressGoAhead: 3, comPort: 44 } as const;

/** An option stays `asked` with a peer that does not negotiate. */
export type OptionState = "asked" | "on" | "off";

/**
 * The options of one side of a connection. It asks once for those that it wants and refuses the rest. It never
 * answers an answer, so no exchange can loop (RFC 1143).
 */
export class Negotiation {
  private readonly states = new Map<number, OptionState>();
  private readonly answer: (agree: boolean, option: number) => void;

  constructor(side: "ours" | "theirs", wanted: ReadonlyArray<number>, send: (bytes: Uint8Array) => void) {
    const [yes, no] = side === "ours" ? [Verb.will, Verb.wont] : [Verb.do, Verb.dont];
    this.answer = (agree, option) => send(Uint8Array.of(IAC, agree ? yes : no, option));
    for (const option of wanted) this.states.set(option, "asked");
    send(Uint8Array.from(wanted.flatMap((option) => [IAC, yes, option])));
  }

  state(option: number): OptionState {
    return this.states.get(option) ?? "off";
  }

  /** The peer asks for an option to be on or off, or answers us. */
  heard(option: number, on: boolean): void {
    const state = this.states.get(option);
    if (state === undefined) {
      if (on) this.answer(false, option);
      return;
    }
    if (state === (on ? "off" : "on")) this.answer(on, option);
    this.states.set(option, on ? "on" : "off");
  }
}
