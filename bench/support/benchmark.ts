// What a benchmark is: bench/NAME.ts or bench/NAME/index.ts, exporting a function `run`.

export interface Bench {
  /** The path of the freshly built command, to be run with `node`. */
  readonly command: string;
  /** An empty folder, which is removed at the end. */
  readonly scratch: string;
  /** What followed the benchmark's name. */
  readonly args: string[];
  /** Prints a line of progress on standard error. */
  say(line: string): void;
  /** Runs `cleanUp` when the process exits, by Ctrl-C or a failure too. The last added runs first. */
  atExit(cleanUp: () => void): void;
}

/** Resolves with the figures, which become the last line of output, as JSON. */
export type Run = (bench: Bench) => Promise<object>;
