// A watch as the texts of a form's fields, and the way between those and a definition.
import type { WatchDefinition } from '../../../../src/cq/definition.ts';
import type { Path } from '../../../../src/cq/fields.ts';

export const BLANK_DRAFT = {
  source: '',
  item: '',
  when: '',
  every: '',
  name: '',
  notify: '',
  headers: '',
  ignore: '',
  locale: '',
  cooldown: '',
  stop: '',
  'query.source': '',
  'query.item': '',
};

export type Draft = Readonly<typeof BLANK_DRAFT>;
export type FieldName = keyof Draft;

export function draftOf(watch: WatchDefinition): Draft {
  const { source, item, when, every, name, locale = '', cooldown = '', stop = '', query } = watch;
  return {
    ...{ source, item, when, every, name, locale, cooldown, stop },
    notify: watch.notify.map(({ url }) => url).join('\n'),
    headers: Object.entries(watch.headers ?? {})
      .map((header) => header.join(': '))
      .join('\n'),
    ignore: watch.ignore?.join('\n') ?? '',
    'query.source': query?.source ?? '',
    'query.item': query?.item ?? '',
  };
}

/** Blank fields take their defaults. What the form has no field for is kept from `original`. */
export function definitionOf(draft: Draft, original?: WatchDefinition): object {
  const text = (field: FieldName): string | undefined => draft[field].trim() || undefined;
  const lines = (field: FieldName): string[] | undefined =>
    text(field) === undefined ? undefined : draft[field].split('\n').filter((line) => line.trim());
  const hasQuery = text('query.source') ?? text('query.item');

  return {
    ...original,
    source: draft.source.trim(),
    item: text('item'),
    when: text('when'),
    every: text('every'),
    name: text('name'),
    notify: lines('notify')?.map(
      (url) => original?.notify.find((old) => old.url === url.trim()) ?? url,
    ),
    headers: lines('headers'),
    ignore: lines('ignore'),
    locale: text('locale'),
    cooldown: text('cooldown'),
    stop: text('stop'),
    query: hasQuery && {
      ...original?.query,
      source: text('query.source') ?? '',
      item: text('query.item'),
    },
  };
}

/** The field of the form that a mistake's path leads to, if it has one. */
export function fieldAt([first, second]: Path): FieldName | undefined {
  return [`${first}.${second}`, String(first)].find(isFieldName);
}

function isFieldName(name: string): name is FieldName {
  return Object.hasOwn(BLANK_DRAFT, name);
}
