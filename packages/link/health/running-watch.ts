import { NakReason } from "@ddcmp/codec";
import type { LineStatus } from "../line/line.ts";
import type { NakRun, Run, Symptoms } from "../station/symptoms.ts";
import { ofNaksReceived, ofNaksSent, ofUnansweredReps, ofUnheardPeer, RUNNING } from "./findings.ts";
import { type Finding, UP_CAUSES } from "./health.ts";

/** With the third, two have had their whole time to be answered. */
const LEAST_REPS = 3;
const LEAST_NAKS = 4;
/** A reader that pauses for less than this is no news. */
const SLOW_READER_MS = 2000;
/** After this many times the patience without another, NAKs that noise may have drawn are forgotten. */
const LAPSE = 2;

/** Times one kind of run, since a station keeps only counts. */
class RunClock {
  began = 0;
  grew = 0;
  private run: Run | undefined;
  private count = 0;

  follow(run: Run | undefined, now: number): void {
    if (run !== this.run) this.began = now;
    if (run !== this.run || run?.count !== this.count) this.grew = now;
    this.run = run;
    this.count = run?.count ?? 0;
  }
}

/** Tells the errors that DDCMP mends all the time from those that have stopped a running link. */
export class RunningWatch {
  /** When the last judgement may change though nothing happens. */
  deadline = Infinity;
  private readonly reps = new RunClock();
  private readonly naksReceived = new RunClock();
  private readonly naksSent = new RunClock();

  judge(symptoms: Symptoms, line: LineStatus, patienceMs: number, now: number): Finding {
    const { reps, naksReceived, naksSent } = symptoms;
    this.reps.follow(reps, now);
    this.naksReceived.follow(naksReceived, now);
    this.naksSent.follow(naksSent, now);
    this.deadline = Infinity;
    const hasCome = (time: number): boolean => {
      if (time > now) this.deadline = Math.min(this.deadline, time);
      return time <= now;
    };
    const persists = ({ reason, count }: NakRun, { began }: RunClock): boolean => {
      if (reason === NakReason.noBuffer) return hasCome(began + SLOW_READER_MS);
      return reason === NakReason.tooLong || (count >= LEAST_NAKS && hasCome(began + patienceMs));
    };

    if (symptoms.isUnheardSinceBreak) return ofUnheardPeer(line);
    if (reps !== undefined && reps.count >= LEAST_REPS && hasCome(this.reps.began + patienceMs))
      return ofUnansweredReps(reps, line);
    const findings: Finding[] = [];
    if (naksReceived !== undefined && persists(naksReceived, this.naksReceived))
      findings.push(ofNaksReceived(naksReceived, line));
    if (naksSent !== undefined && symptoms.mayBeIdleNoise && hasCome(this.naksSent.grew + LAPSE * patienceMs))
      symptoms.receivingProgressed();
    else if (naksSent !== undefined && persists(naksSent, this.naksSent))
      findings.push(ofNaksSent(naksSent, line));
    return findings.find(({ cause }) => !UP_CAUSES.some((up) => up === cause)) ?? findings[0] ?? RUNNING;
  }
}
