// Reads the file of --config: YAML or JSON, with a key for each setting.
import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { isMap, isScalar, isSeq, parseDocument } from 'yaml';
import { nearMiss } from '../../../src/values/near-miss.ts';
import { TextFile } from '../../files/text-file.ts';
import { explainSyntaxError } from '../../files/yaml-advice.ts';
import { warn } from '../../terminal/output.ts';
import {
  isSettingName,
  type RawSetting,
  type RawSettings,
  SETTING_NAMES,
  SETTINGS,
  type SettingName,
} from './setting-names.ts';

export async function readConfigFile(path: string): Promise<RawSettings> {
  const file = await TextFile.read(path);

  // In the failsafe schema every value is text, as it is in a flag.
  const { contents, errors } = parseDocument(file.text, {
    schema: 'failsafe',
    prettyErrors: false,
  });
  if (errors[0]) throw explainSyntaxError(file, errors[0]);

  const settings = new Map<SettingName, RawSetting>();
  if (contents === null) return settings;
  if (!isMap(contents)) throw file.mistake(0, 'Write a setting on each line, as in "name: attic".');

  for (const { key, value } of contents.items) {
    const [offset] = key.range;
    const name = String(key)
      .replace(/(?<=[a-z])(?=[A-Z])|_/g, '-')
      .toLowerCase();
    if (!isSettingName(name)) throw file.mistake(offset, unknownSetting(name));
    if (settings.has(name)) throw file.mistake(offset, `"${name}" is set twice: keep one.`);

    const { repeatable, isPath } = SETTINGS[name];
    const texts = (isSeq(value) && repeatable ? value.items : [value]).flatMap((node) => {
      if (!isScalar(node)) {
        throw file.mistake(offset, `"${name}" takes one value${repeatable ? ' or a list' : ''}.`);
      }
      const text = String(node.value);
      if (node.type === 'PLAIN' && /^(|~|null)$/.test(text)) return [];
      return isPath ? resolve(dirname(path), text.replace(/^~(?=\/)/, homedir())) : text;
    });
    if (texts.length > 0) settings.set(name, { texts, place: `${file.placeOf(offset)}: ${name}` });
  }

  if (holdsSecret(settings) && isReadableByAll(path)) {
    warn(`${path} holds a secret, and every user may read it. Run chmod o-r on it.`);
  }
  return settings;
}

function holdsSecret(settings: RawSettings): boolean {
  const urls = [settings.get('smtp'), settings.get('proxy')].flatMap((given) => given?.texts ?? []);
  return settings.has('join') || urls.some((url) => URL.parse(url)?.password);
}

/** Windows has no such bit. */
function isReadableByAll(path: string): boolean {
  const mode = statSync(path, { throwIfNoEntry: false })?.mode ?? 0;
  return process.platform !== 'win32' && (mode & 0o004) !== 0;
}

function unknownSetting(name: string): string {
  const meant = nearMiss(name, SETTING_NAMES);
  return meant
    ? `"${name}" is not a setting. Did you mean "${meant}"?`
    : `"${name}" is not a setting. They are ${SETTING_NAMES.join(', ')}.`;
}
