// The form for a watch. The peer checks it and reads its item before anything is posted.
import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { WatchDefinition } from '../../../../src/cq/definition.ts';
import type { Reading } from '../../../../src/cq/watch/reading.ts';
import { messageOf } from '../../../../src/runtime/errors.ts';
import { api } from '../../client/api.ts';
import { Icon } from '../../parts/icon.tsx';
import { Notice } from '../../parts/notice.tsx';
import { showToast } from '../../parts/toast.tsx';
import { links } from '../../state/route.ts';
import { BLANK_DRAFT, definitionOf, draftOf, type FieldName, fieldAt } from './draft.ts';
import { Field } from './field.tsx';
import { Preview } from './preview.tsx';

/** The fields that a reading depends on. */
const READ_FIELDS: readonly FieldName[] = ['source', 'item', 'headers', 'ignore', 'locale'];
const RARE_FIELDS: readonly FieldName[] = [
  'headers',
  'ignore',
  'locale',
  'cooldown',
  'query.source',
  'query.item',
  'stop',
];

interface Problem {
  /** Absent if it concerns the whole form. */
  readonly field?: FieldName;
  /** Where in that field's text. */
  readonly offset?: number;
  readonly reason: string;
}

export function WatchForm({ original }: { readonly original?: WatchDefinition }): JSX.Element {
  const [draft, setDraft] = useState(original ? draftOf(original) : BLANK_DRAFT);
  const [problem, setProblem] = useState<Problem>();
  const [tried, setTried] = useState<{ readonly basis: string; readonly reading: Reading }>();
  const [work, setWork] = useState<'try' | 'post'>();
  const basis = JSON.stringify(READ_FIELDS.map((field) => draft[field]));

  useLayoutEffect(() => {
    const input = problem?.field && document.getElementById(problem.field);
    input?.closest('details')?.setAttribute('open', '');
    input?.focus();
    if (input instanceof HTMLInputElement && problem?.offset)
      input.setSelectionRange(problem.offset, problem.offset);
  }, [problem]);

  const carryOut = async (action: 'try' | 'post'): Promise<Problem | undefined> => {
    if (!draft.source.trim()) return { field: 'source', reason: 'Enter the URL to read.' };

    const definition = definitionOf(draft, original);
    const dryRun = await api.dryRun(definition, action === 'try');
    if ('mistake' in dryRun) {
      const { path, offset, reason } = dryRun.mistake;
      const field = fieldAt(path);
      return {
        field,
        offset,
        reason: field || path.length === 0 ? reason : `${path.join('.')}: ${reason}`,
      };
    }

    if (dryRun.reading) {
      setTried({ basis, reading: dryRun.reading });
      return undefined;
    }
    if (dryRun.replaces && !original) {
      return {
        field: 'name',
        reason: `${dryRun.name} exists already. Choose another name, or edit that query.`,
      };
    }

    const [posted] = (await api.post(definition)).cqs;
    showToast(`${original ? 'Saved' : 'Posted'} ${dryRun.name}.`, posted?.warning);
    location.assign(posted ? links.cq(posted.id) : links.list);
    return undefined;
  };

  const start = async (action: 'try' | 'post'): Promise<void> => {
    if (work) return;
    setWork(action);
    setProblem(await carryOut(action).catch((error: unknown) => ({ reason: messageOf(error) })));
    setWork(undefined);
  };

  const field = (name: FieldName): JSX.Element => (
    <Field
      key={name}
      name={name}
      value={draft[name]}
      mistake={problem?.field === name ? problem.reason : undefined}
      isFixed={name === 'name' && original !== undefined}
      onChange={(value) => {
        setDraft((earlier) => ({ ...earlier, [name]: value }));
        if (problem?.field === name) setProblem(undefined);
      }}
    />
  );

  return (
    <form
      class="watch-form"
      onSubmit={(event) => {
        event.preventDefault();
        void start('try');
      }}
    >
      <div class="card card-body">
        <h2>What to read</h2>
        {field('source')}
        {field('item')}
        <div class="actions">
          <button type="submit" class="button" aria-disabled={work !== undefined}>
            <Icon name="play" />
            Try it
          </button>
        </div>
      </div>

      <Preview
        reading={tried?.basis === basis ? tried.reading : undefined}
        isReading={work === 'try'}
      />

      <div class="card card-body">
        <h2>When to fire, and whom to tell</h2>
        {field('when')}
        <div class="pairs">
          {field('every')}
          {field('name')}
        </div>
        {field('notify')}
        <details>
          <summary>More options</summary>
          <div class="pairs">{RARE_FIELDS.map(field)}</div>
        </details>

        {problem && !problem.field && <Notice tone="bad">{problem.reason}</Notice>}
        <div class="actions">
          <button
            type="button"
            class="button primary"
            aria-disabled={work !== undefined}
            onClick={() => start('post')}
          >
            {work === 'post' ? 'Posting…' : original ? 'Save changes' : 'Post watch'}
          </button>
          <a class="button" href={links.list}>
            Cancel
          </a>
        </div>
      </div>
    </form>
  );
}
