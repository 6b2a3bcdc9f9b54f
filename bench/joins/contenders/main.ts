// Runs one contender on one case, a round for each message. Each contender has a process to itself.
import { cpuSecondsOf } from '../../support/measure.ts';
import { CASES } from '../cases.ts';
import { batchesOf, Digest } from '../workload.ts';
import type { Entries } from './contender.ts';

export interface Round {
  readonly cpuSeconds: number;
  readonly answer: string;
}

const [contender, name = ''] = process.argv.slice(2);
const { entries }: { entries: Entries } = await import(`./${contender}.ts`);
const entry = new Map(Object.entries(entries)).get(name);
const streams = new Map(Object.entries(CASES)).get(name)?.streams;
if (!entry || !streams) throw new Error(`${contender} has no case ${name}.`);

const work = entry(batchesOf(streams));
process.on('message', () => {
  const digest = new Digest();
  const round: Round = { cpuSeconds: cpuSecondsOf(() => work(digest)), answer: String(digest) };
  process.send?.(round);
});
