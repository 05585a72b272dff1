import { Violation } from "./ledger.ts";
import { type Scenario, Universe } from "./world.ts";

/** What can be searched: a first world, and the moves from each. A `fair` move is one that a sound line makes. */
export interface Space<World> {
  readonly first: World;
  key(world: World): string;
  isGoal(world: World): boolean;
  offerMoves(world: World, offer: (name: () => string, fair: boolean, move: () => World) => void): void;
}

export interface Finding {
  readonly states: number;
  readonly transitions: number;
  /** What went wrong, and the shortest way there. */
  readonly failure?: { readonly fault: string; readonly trace: ReadonlyArray<string> };
}

/** The first state from which no run of fair moves reaches a goal, or -1. `fairMoves` holds pairs of from and to. */
const findStuckState = (states: number, goals: number[], fairMoves: number[]): number => {
  const lastMoveInto = new Int32Array(states).fill(-1);
  const previousMove = new Int32Array(fairMoves.length / 2);
  for (let move = 0; move < previousMove.length; move++) {
    const to = fairMoves[2 * move + 1] as number;
    previousMove[move] = lastMoveInto[to] as number;
    lastMoveInto[to] = move;
  }
  const reaches = new Uint8Array(states);
  for (const goal of goals) reaches[goal] = 1;
  for (let state = goals.pop(); state !== undefined; state = goals.pop()) {
    for (let move = lastMoveInto[state] as number; move !== -1; move = previousMove[move] as number) {
      const from = fairMoves[2 * move] as number;
      if (reaches[from] === 0) goals.push(from);
      reaches[from] = 1;
    }
  }
  return reaches.indexOf(0);
};

export const search = (scenario: Scenario, maxStates?: number): Finding =>
  searchSpace(new Universe(scenario), maxStates);

/** Visits every state, breadth first. Checks safety at each move, and then that none is a dead end. */
export const searchSpace = <World>(universe: Space<World>, maxStates = 15_000_000): Finding => {
  const numbers = new Map([[universe.key(universe.first), 0]]);
  const unvisited: Array<World | undefined> = [universe.first];
  const parents = [-1];
  const goals: number[] = [];
  const fairMoves: number[] = [];
  let transitions = 0;

  const failAt = (state: number, fault: string, ...lastMove: string[]): Finding => {
    const path: number[] = [];
    for (let at = state; at > 0; at = parents[at] as number) path.unshift(at);
    let world = universe.first;
    const trace = path.map((wanted) => {
      let taken: string | undefined;
      universe.offerMoves(world, (name, _fair, move) => {
        if (taken !== undefined || numbers.get(universe.key(move())) !== wanted) return;
        taken = name();
        world = move();
      });
      return taken ?? "";
    });
    return { states: numbers.size, transitions, failure: { fault, trace: [...trace, ...lastMove] } };
  };

  for (let state = 0; state < unvisited.length; state++) {
    const world = unvisited[state] as World;
    unvisited[state] = undefined;
    if (universe.isGoal(world)) goals.push(state);
    let moveName = (): string => "";
    try {
      universe.offerMoves(world, (name, fair, move) => {
        moveName = name;
        transitions++;
        const next = move();
        const key = universe.key(next);
        let number = numbers.get(key);
        if (number === undefined) {
          number = unvisited.push(next) - 1;
          numbers.set(key, number);
          parents.push(state);
        }
        if (fair) fairMoves.push(state, number);
      });
    } catch (error) {
      if (error instanceof Violation) return failAt(state, error.message, moveName());
      throw error;
    }
    if (numbers.size > maxStates) return failAt(0, `the search passed ${maxStates} states without ending`);
  }
  const stuck = findStuckState(numbers.size, goals, fairMoves);
  return stuck === -1
    ? { states: numbers.size, transitions }
    : failAt(stuck, "no progress is possible from here");
};
