// `peercq sim`: runs experiments on this machine alone. A seed repeats each of them exactly.
import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  CQS_MAX,
  DONATION_MAX,
  GROUPING_FACTOR_MAX,
  PEERS_MAX,
  SOURCES_MAX,
} from '../../../sim/limits.ts';
import type { Outcome } from '../../../sim/report/page.ts';
import type { Progress } from '../../../sim/report/progress.ts';
import type { CommonFlags } from '../../../sim/report/run.ts';
import { readDuration } from '../../../src/values/duration.ts';
import { RF_MAX } from '../../daemon/limits.ts';
import { printJson, printTable, say } from '../../terminal/output.ts';
import { choice, examples, JSON_OPTION } from '../declare.ts';

interface Experiment<Flags> {
  readonly name: string;
  readonly description: string;
  /** Options that show it at work. */
  readonly example: string;
  readonly options: readonly Option[];
  load(): Promise<(flags: Flags, progress: Progress) => Outcome | Promise<Outcome>>;
}

export function addSim(program: Command): void {
  const sim = program
    .command('sim')
    .description('run simulated experiments')
    .addHelpText('after', examples('sim partitioning --grouping 10 --report a10.html'));

  addExperiment(sim, {
    name: 'partitioning',
    description: 'place CQs on a ring, and measure load, balance and fetches',
    example: '--peers 1000 --cqs 100000 --interest zipf --grouping 10',
    options: [
      ...workloadOptions(1),
      choice('--interest <shape>', 'how CQs spread over the sources', ['normal', 'zipf']).default(
        'normal',
      ),
      new Option('--grouping <A|buckets>', "the paper's grouping factor in bits, or buckets")
        .argParser(parseGrouping)
        .default('buckets'),
      choice('--matching <kind>', 'how executors are chosen', [
        'optimized',
        'random',
        'strict',
      ]).default('optimized'),
    ],
    load: async () => (await import('../../../sim/partitioning/experiment.ts')).partitioning,
  });

  addExperiment(sim, {
    name: 'availability',
    description: 'let every peer leave, and count the failures that lose CQs',
    example: '--rf 2 --service-time 30m --recovery-time 30s',
    options: [
      count('--peers <N>', 'peers at the start', 20_000, 2, PEERS_MAX),
      count('--cqs <K>', 'CQs', 1_000_000, 1, CQS_MAX),
      duration('--service-time <duration>', 'mean time for which a peer stays', '30m'),
      duration('--recovery-time <duration>', 'time to replace a failed replica', '30s'),
      count('--rf <N>', 'replicas of a CQ beside its owner', 4, 0, RF_MAX),
      new Option('--fail-probability <P>', 'chance that a departure is a failure')
        .argParser(parseProbability)
        .default(1),
      count('--identifiers <N>', 'identifiers of each peer', 5, 1, DONATION_MAX),
    ],
    load: async () => (await import('../../../sim/availability/experiment.ts')).availability,
  });

  addExperiment(sim, {
    name: 'churn',
    description: 'run the whole protocol while peers crash and others join',
    example: '--peers 200 --cqs 5000 --minutes 10 --service-time 30m --rf 4',
    options: [
      count('--peers <N>', 'peers at any time', 200, 2, PEERS_MAX),
      count('--cqs <K>', 'CQs', 5000, 1, CQS_MAX),
      count('--minutes <M>', 'simulated minutes of churn', 10, 1, 24 * 60),
      duration('--service-time <duration>', 'mean time until a peer crashes', '30m'),
      count('--rf <N>', 'replicas of a CQ beside its owner', 4, 0, RF_MAX),
    ],
    load: async () => (await import('../../../sim/churn/in-worker.ts')).churnInWorker,
  });

  addExperiment(sim, {
    name: 'faults',
    description: 'inject faults into small overlays, and check every guarantee',
    example: '--runs 100',
    options: [
      count('--runs <N>', 'runs, each with the next seed', 100, 1, 100_000),
      choice('--disable <mechanism>', 'take this away, to see the checkers object', [
        'replication',
        'tombstones',
        'epochs',
      ]),
    ],
    load: async () => (await import('../../../sim/faults/experiment.ts')).faults,
  });

  addExperiment(sim, {
    name: 'figures',
    description: "redraw the paper's figures 3 to 20 as SVG files",
    example: '--out figures --peers 500 --cqs 50000 --sources 250',
    options: [
      new Option('--out <dir>', 'folder for the files').makeOptionMandatory(),
      // The availability figures use twice this many peers, which must exceed a replication list.
      ...workloadOptions(3),
    ],
    load: async () => (await import('../../../sim/figures/experiment.ts')).figures,
  });
}

function addExperiment<Flags>(sim: Command, experiment: Experiment<Flags>): void {
  const command = sim.command(experiment.name).description(experiment.description);
  for (const option of experiment.options) command.addOption(option);

  command
    .addOption(count('--seed <N>', 'the same seed gives the same output', 1, 0, 2 ** 32 - 1))
    .option(...JSON_OPTION)
    .option('--report <file.html>', 'also write a page with plots')
    .addHelpText('after', examples(`sim ${experiment.name} ${experiment.example}`))
    .action(async (flags: Flags & CommonFlags) => {
      const { runExperiment } = await import('../../../sim/report/run.ts');
      await runExperiment(flags, await experiment.load(), { printJson, printTable, say });
    });
}

function workloadOptions(peersMin: number): Option[] {
  return [
    count('--peers <N>', 'peers on the ring', 10_000, peersMin, PEERS_MAX),
    count('--cqs <K>', 'CQs', 1_000_000, 1, CQS_MAX),
    count('--sources <D>', 'sources, of 10 items each', 5000, 1, SOURCES_MAX),
  ];
}

function count(flags: string, help: string, usual: number, least: number, most: number): Option {
  return new Option(flags, help).default(usual).argParser((text) => {
    const value = readNumber(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  });
}

/** Its value is in milliseconds. */
function duration(flags: string, help: string, usual: string): Option {
  return new Option(flags, help).default(readDuration(usual), usual).argParser((text) => {
    const ms = readDuration(text);
    if (ms !== undefined && ms > 0) return ms;
    throw new InvalidArgumentError('Give a duration above zero, such as 30s, 5m or 2h.');
  });
}

function parseGrouping(text: string): number | 'buckets' {
  if (text === 'buckets') return text;
  if (/^\d+$/.test(text) && Number(text) <= GROUPING_FACTOR_MAX) return Number(text);
  throw new InvalidArgumentError(
    `Give "buckets", or a number of bits from 0 to ${GROUPING_FACTOR_MAX}.`,
  );
}

function parseProbability(text: string): number {
  const value = readNumber(text);
  if (value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError('Give a number from 0 to 1, such as 0.1.');
}

/** Also takes 1e6, 1,000,000 and 1_000_000. */
function readNumber(text: string): number {
  if (text.trim() === '') return Number.NaN;
  return Number(/^[1-9]\d{0,2}([,_]\d{3})+$/.test(text) ? text.replace(/[,_]/g, '') : text);
}
