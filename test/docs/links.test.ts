// What the manual points at exists: pages, headings, files, commands and flags.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../nodes/cli/program.ts';
import { PAGES, proseOf, readPage } from './markdown.ts';

const prose = (page) => proseOf(readPage(page));
const found = (text, pattern) => Array.from(text.matchAll(pattern), ([, part]) => part);
const spansOf = (page) => found(prose(page), /`([^`\n]+)`/g);
const linksOf = (page) => found(prose(page).replace(/`[^`\n]*`/g, ''), /\]\((?!https?:)([^)]+)\)/g);

/** As GitHub makes them. */
const anchorsOf = (page) =>
  found(prose(page), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const TOP_FOLDERS = ['.ci', 'bench', 'deploy', 'docs', 'examples', 'nodes', 'sim', 'src', 'test'];
const FOLDER = new RegExp(`^(${[...TOP_FOLDERS, ...readdirSync('src')].join('|')})/[\\w./-]*$`);

const withAllBelow = (command) => [command, ...command.commands.flatMap(withAllBelow)];
const COMMANDS = withAllBelow(createProgram());
const FLAGS = ['--help', ...COMMANDS.flatMap(({ options }) => options.map(({ long }) => long))];

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = linksOf(page).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path === '' ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test.each(PAGES)('the files that %s names exist', (page) => {
  const paths = spansOf(page).filter((span) => FOLDER.test(span) || /^\S+\/\S+\.tsx?$/.test(span));
  expect(paths.filter((path) => !existsSync(path) && !existsSync(`src/${path}`))).toEqual([]);
});

// The benchmarks have flags of their own.
test.each(PAGES.filter((page) => page !== 'docs/benchmarks.md'))(
  'the commands and flags that %s mentions exist',
  (page) => {
    const names = COMMANDS.map((command) => command.name());
    const spans = spansOf(page).filter((span) =>
      [...names, '--'].includes(/^--|\w+/.exec(span)?.[0]),
    );
    const text = spans.join('\n');

    expect(found(text, /^peercq (\w+)/gm).filter((name) => !names.includes(name))).toEqual([]);
    expect(found(text, /(--[a-z-]+)/g).filter((flag) => !FLAGS.includes(flag))).toEqual([]);
  },
);

test('the README leads to every page', () => {
  const linked = linksOf('README.md').map((link) => link.split('#')[0]);
  expect(PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(page))).toEqual([]);
});

test('the pages that the code names exist', () => {
  const pages = ['src', 'nodes', 'sim', 'deploy']
    .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
    .filter((path) => /\.(ts|service)$/.test(path))
    .flatMap((path) => found(readPage(path), /(docs\/[\w-]+\.md)/g));

  expect(pages).toContain('docs/streams.md');
  expect(pages.filter((page) => !existsSync(page))).toEqual([]);
});
