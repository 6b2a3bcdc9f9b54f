// Reads what `import` is given: urlwatch's jobs, a plain list of URLs, or a file of CQs.
import { type Definition, DefinitionError, parseDefinition } from '../../../src/cq/definition.ts';
import { isMapping } from '../../../src/cq/fields.ts';
import { type Environment, escapePlaceholders } from '../../../src/cq/placeholders.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { canonicalJson } from '../../../src/runtime/hash.ts';
import { counted } from '../../terminal/format.ts';
import { printable, say } from '../../terminal/output.ts';
import { parseCqFile } from '../cq-file.ts';
import { TextFile } from '../text-file.ts';
import { definitionFromOptions } from '../watch-from-options.ts';
import { YamlFile } from '../yaml-file.ts';
import { convertJob } from './urlwatch.ts';
import { lowerCased } from './urlwatch-filters.ts';

export interface ImportOptions {
  readonly every?: string;
  readonly notify?: readonly string[];
}

interface Imported {
  readonly format: 'urlwatch' | 'urls' | 'cqs';
  readonly definitions: readonly Definition[];
  /** What was not carried over, each as `file:line:column: sentence`. */
  readonly losses: readonly string[];
}

/** A document marker, a list, JSON, or a field. In a URL, no space follows the colon. */
const YAML_LINE =
  /^[ \t]*(?:---|[[{]|- |["']?(?:url|navigate|command|source|sql)["']? *:(?:\s|$))/im;

/** Fields that a watch is still worth having without. */
const DISPENSABLE = ['name', 'charset', 'timeout'];

export async function readImport(
  path: string,
  options: ImportOptions,
): Promise<readonly Definition[]> {
  const file = await TextFile.read(path);
  const imported = importFile(file, process.env);
  for (const loss of imported.losses) say(printable(loss));
  if (imported.definitions.length === 0) {
    throw new PeercqError(
      'invalid',
      `${file.name} holds nothing to import. Give urlwatch's urls.yaml, or a file with a URL on each line.`,
    );
  }

  return completed(imported, options);
}

/** Neither a list of URLs nor urlwatch's jobs say when to check or whom to tell. */
function completed(
  { format, definitions }: Imported,
  options: ImportOptions,
): readonly Definition[] {
  const { every, notify } = options;
  if (format === 'cqs') {
    if (every === undefined && notify === undefined) return definitions;
    throw new PeercqError('invalid', 'A file of CQs has its own every and notify. Set them there.');
  }

  const model = definitionFromOptions('https://example.com/', { every, notify });
  const them = counted(definitions.length, 'CQ');
  if (every === undefined)
    say(`${them} will be checked every ${model.every}; --every changes that.`);
  if (notify === undefined)
    say('Notifications will go only to subscribers; --notify adds a target.');

  const shared = { every: model.every, notify: model.notify };
  const secrets = model.secrets && { secrets: model.secrets };
  return definitions.map((definition) => ({ ...definition, ...shared, ...secrets }));
}

export function importFile(file: TextFile, environment: Environment): Imported {
  const builder = new ImportBuilder(file);

  if (!YAML_LINE.test(file.text)) {
    readUrlList(file, builder);
    return builder.build('urls');
  }

  const yaml = new YamlFile(file);
  const [first] = yaml.roots;
  if (first !== undefined && isCq(yaml.dataOf(first))) {
    return { format: 'cqs', definitions: parseCqFile(file, environment, yaml), losses: [] };
  }

  for (const root of yaml.roots) {
    const { fields, losses } = convertJob(yaml.dataOf(root));
    for (const { path, sentence } of losses) builder.reportLoss(yaml.locate(root, path), sentence);
    if (fields !== undefined) builder.add(yaml.locate(root), fields);
  }
  return builder.build('urlwatch');
}

function isCq(data: unknown): boolean {
  const fields = isMapping(data) ? lowerCased(data) : {};
  return 'source' in fields || 'sql' in fields;
}

function readUrlList(file: TextFile, builder: ImportBuilder): void {
  for (const { 0: line, index } of file.text.matchAll(/\S.*/g)) {
    // A spreadsheet adds quotes, and separators for its empty cells.
    const cells = line.replace(/(?<![,;\s])[,;\s]+$|^[,;\s]+$/, '');
    const [, quoted, bare = '', rest = ''] = /^(?:"([^"]*)"|(\S*))[,;\s]*(.*)/.exec(cells) ?? [];
    const url = (quoted ?? bare).trim();
    if (url === '' || url.startsWith('#')) continue;

    if (/^[\p{L}\d-]+(?:\.[\p{L}\d-]+)+(?::\d+)?(?:[/?]|$)/u.test(url) && rest === '') {
      builder.reportLoss(index, 'The URL has no scheme, so https:// is assumed.');
      builder.add(index, { source: `https://${url}` });
    } else if (!/^[a-z]+:\S/i.test(url)) {
      builder.reportLoss(index, 'Skipped. The line does not start with a URL.');
    } else if (builder.add(index, { source: url }) && !/^(?:#|$)/.test(rest)) {
      builder.reportLoss(index + cells.length - rest.length, 'What follows the URL is left out.');
    }
  }
}

class ImportBuilder {
  readonly #file: TextFile;
  readonly #definitions = new Map<string, Definition>();
  readonly #offsets = new Map<string, number>();
  readonly #nameCounts = new Map<string, number>();
  readonly #losses: string[] = [];

  constructor(file: TextFile) {
    this.#file = file;
  }

  /** Whether it became a watch. */
  add(offset: number, fields: Record<string, unknown>): boolean {
    const content = canonicalJson(fields);
    const duplicate = this.#offsets.get(content);
    if (duplicate !== undefined) {
      this.reportLoss(offset, `Skipped. It repeats line ${this.#file.lineOf(duplicate)}.`);
      return false;
    }
    this.#offsets.set(content, offset);

    const definition = this.#parse(offset, fields);
    if (definition === undefined) return false;

    const name = this.#freeName(definition.name);
    if (name !== definition.name) this.reportLoss(offset, `Its name is taken, so it is "${name}".`);
    this.#definitions.set(name, { ...definition, name });
    return true;
  }

  reportLoss(offset: number, sentence: string): void {
    this.#losses.push(`${this.#file.placeOf(offset)}: ${sentence}`);
  }

  build(format: Imported['format']): Imported {
    return { format, definitions: [...this.#definitions.values()], losses: this.#losses };
  }

  #parse(offset: number, fields: Record<string, unknown>): Definition | undefined {
    try {
      return parseDefinition(literally(fields));
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;

      const field = String(error.path[0]);
      if (DISPENSABLE.includes(field)) {
        this.reportLoss(offset, `Its ${field} is left out. ${error.reason}`);
        return this.#parse(offset, { ...fields, [field]: undefined });
      }
      this.reportLoss(offset, `Skipped. ${error.message}`);
      return undefined;
    }
  }

  #freeName(wanted: string): string {
    let name = wanted;
    while (this.#definitions.has(name)) {
      const count = (this.#nameCounts.get(wanted) ?? 1) + 1;
      this.#nameCounts.set(wanted, count);
      // 47 characters of four bytes leave room for the count.
      name = `${Buffer.byteLength(wanted) > 188 ? [...wanted].slice(0, 47).join('') : wanted}-${count}`;
    }
    return name;
  }
}

/** Other tools have no placeholders, so their files must not be able to read the environment. */
function literally(value: unknown): unknown {
  if (typeof value === 'string') return escapePlaceholders(value);
  if (Array.isArray(value)) return value.map(literally);
  if (!isMapping(value)) return value;

  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, literally(inner)]));
}
