// Among 2,000 sources, planted phenomena are reported with the right members, and noise gives none.
import { fieldOf, SOURCES } from './field.ts';
import { reportOf, truthsOf } from './snapshots.ts';

export function detection(): object {
  const { planted, seconds } = fieldOf(1, 20);
  const before = process.cpuUsage();
  const { snapshots, values } = reportOf(seconds);
  const { user, system } = process.cpuUsage(before);

  const wrongSeconds = truthsOf(seconds).filter((truths, second) => {
    const reported = snapshots[second];
    const isRight = [...truths].every(
      ([value, { members }]) => String(reported?.get(value)) === String(members),
    );
    return !isRight || reported?.size !== truths.size;
  }).length;

  const withRightMembers = planted.filter(({ value, members }) => {
    const named = new Set(snapshots.flatMap((snapshot) => snapshot.get(value) ?? []));
    return named.size === members.length && members.every((member) => named.has(member));
  }).length;

  const unplanted = [...values].filter((value) => !planted.some((one) => one.value === value));
  const inNoise = reportOf(fieldOf(2, 0).seconds).values.size + unplanted.length;
  const readings = seconds.flat().length;
  return {
    met: wrongSeconds === 0 && withRightMembers === planted.length && inNoise === 0,
    sources: SOURCES,
    readings,
    planted: planted.length,
    withRightMembers,
    wrongSeconds,
    inNoise,
    readingsPerCpuSecond: Math.round((readings * 1e6) / (user + system)),
  };
}
