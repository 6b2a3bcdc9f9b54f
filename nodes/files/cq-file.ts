// Reads a file of CQs: all of them, or else none and the position of each mistake.
import { type Definition, DefinitionError, parseWithEnvironment } from '../../src/cq/definition.ts';
import type { Environment } from '../../src/cq/placeholders.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { printable } from '../terminal/output.ts';
import { MISTAKES_SHOWN_MAX } from './limits.ts';
import { TextFile } from './text-file.ts';
import { type RootNode, YamlFile } from './yaml-file.ts';

/** YAML or JSON: one CQ, a list, or several documents. `-` is standard input. */
export async function readCqFile(path: string, environment: Environment): Promise<Definition[]> {
  return parseCqFile(await TextFile.read(path), environment);
}

export function parseCqFile(
  file: TextFile,
  environment: Environment,
  yaml = new YamlFile(file),
): Definition[] {
  if (yaml.roots.length === 0) {
    throw file.mistake(0, 'The file holds no CQ. The least one is "source: https://example.com/".');
  }

  const named = new Map<string, { root: RootNode; definition: Definition }>();
  const mistakes: string[] = [];

  for (const root of yaml.roots) {
    try {
      const definition = parseWithEnvironment(yaml.dataOf(root), environment);
      const earlier = named.get(definition.name);
      if (earlier !== undefined) {
        const line = file.lineOf(yaml.locate(earlier.root));
        const reason = `The CQ on line ${line} is also named "${definition.name}". Give each its own name.`;
        throw file.mistake(yaml.locate(root, ['name']), reason);
      }
      named.set(definition.name, { root, definition });
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;

      const placed =
        error instanceof DefinitionError
          ? file.mistake(yaml.locate(root, error.path, error.offset), error.message)
          : error;
      mistakes.push(printable(placed.message));
    }
  }

  if (mistakes.length > 0) throw new PeercqError('invalid', summaryOf(mistakes));
  return Array.from(named.values(), ({ definition }) => definition);
}

function summaryOf(mistakes: readonly string[]): string {
  const hidden = mistakes.length - MISTAKES_SHOWN_MAX;
  const shown = mistakes.slice(0, MISTAKES_SHOWN_MAX);
  return (hidden > 0 ? [...shown, `${hidden} more CQs have mistakes.`] : shown).join('\n');
}
