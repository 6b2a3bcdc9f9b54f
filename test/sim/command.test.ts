import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replicationCost } from '../../sim/figures/replication.ts';
import { peercq, scratchFolder } from '../support/command.ts';

const sim = (line, ...more) => peercq(['sim', ...line.split(' '), ...more]);

test.each([
  [
    'partitioning --peers 50 --cqs 2,000 --grouping 4 --matching random',
    'maxGroups meanLoad maxLoad balance fetchesPerSource netCost',
  ],
  [
    'availability --peers 500 --cqs 1e4 --rf 1 --recovery-time 2m',
    'deadlyFailures modelProbability',
  ],
])('sim %s prints one object, which the seed decides', async (line, fields) => {
  const report = join(scratchFolder(), 'new', 'report.html');
  const first = await sim(`${line} --json --seed 7 --report`, report);
  const page = readFileSync(report, 'utf8');

  for (const field of fields.split(' ')) expect(JSON.parse(first.stdout)[field]).toBeGreaterThan(0);
  expect((await sim(`${line} --json --seed 7`)).stdout).toBe(first.stdout);
  expect((await sim(`${line} --json --seed 8`)).stdout).not.toBe(first.stdout);
  expect(page).toContain('<polyline');
  expect(page).not.toMatch(/src=|href=|<script|NaN/);
});

test("sim availability shows people the paper's example", async () => {
  const { stdout } = await sim(
    'availability --peers 20 --cqs 10 --service-time 60m --fail-probability 0.1',
  );
  expect(stdout).toMatch(/modelProbability +2\.37e-13/);
});

test.each([
  ['partitioning --peers 0', /--peers.*whole number from 1 to/],
  ['partitioning --cqs 1,5', /--cqs.*whole number/],
  ['partitioning --grouping 65', /--grouping.*"buckets", or a number of bits/],
  ['partitioning --interest flat', /normal, zipf/],
  ['availability --service-time 30', /--service-time.*such as 30s/],
  ['availability --fail-probability 2', /from 0 to 1/],
  ['availability --peers 5', /Raise --peers to at least 6/],
  ['figures', /--out/],
])('sim %s is bad usage', async (line, message) => {
  expect(await sim(line)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('a report that cannot be written stops the run before it starts', async () => {
  const { code, stdout, stderr } = await sim('partitioning --report', scratchFolder());
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^peercq: Cannot write .* Give --report another path\.\n$/);
});

test('a run that fails leaves the folder of its report as it was', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'old.html'), 'earlier');
  for (const name of ['old.html', 'new.html'])
    await sim('availability --peers 2 --report', join(folder, name));

  expect(readdirSync(folder)).toEqual(['old.html']);
  expect(readFileSync(join(folder, 'old.html'), 'utf8')).toBe('earlier');
});

test('sim figures draws figures 3 to 20', async () => {
  const out = scratchFolder();
  const { stdout } = await sim('figures --peers 20 --cqs 500 --sources 10 --json --out', out);

  for (let figure = 3; figure <= 20; figure++) {
    const svg = readFileSync(join(out, `figure-${`${figure}`.padStart(2, '0')}.svg`), 'utf8');
    expect(svg).toMatch(new RegExp(`Figure ${figure}\\.[^]*<polyline points="\\d`));
    expect(readFileSync(JSON.parse(stdout).page, 'utf8')).toContain(svg);
  }
});

test("figure 20's model: ten copies and four updates an hour, beside sixty fetches", () => {
  expect(replicationCost(4, 60, 1)).toBeCloseTo((10 * 1000 + 4 * 200) / (60 * 10_000), 10);
});
