// Pause, resume, edit and terminate. The last cannot be undone, so it asks first.
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { CqDetail } from '../../../../src/peer/views.ts';
import { messageOf } from '../../../../src/runtime/errors.ts';
import { api, type Change } from '../../client/api.ts';
import { Icon } from '../../parts/icon.tsx';
import { showToast } from '../../parts/toast.tsx';
import { links } from '../../state/route.ts';

const DONE: Record<Change, string> = {
  pause: 'Paused',
  resume: 'Resumed',
  terminate: 'Terminated',
};

interface Props {
  readonly cq: CqDetail;
  onChanged(): void;
}

export function Actions({ cq: { id, name, status, definition }, onChanged }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [isBusy, setBusy] = useState(false);
  const isPaused = status === 'paused';

  const apply = async (change: Change): Promise<void> => {
    if (isBusy) return;
    dialog.current?.close();
    setBusy(true);
    try {
      const { cqs } = await api.change(change, id);
      showToast(`${DONE[change]} ${name}.`, cqs[0]?.warning);
      if (change === 'terminate') location.assign(links.list);
      else onChanged();
    } catch (error) {
      showToast(`Could not ${change} ${name}.`, messageOf(error));
    }
    setBusy(false);
  };

  return (
    <>
      {status !== 'stopped' && (
        <button
          type="button"
          class="button"
          aria-disabled={isBusy}
          onClick={() => apply(isPaused ? 'resume' : 'pause')}
        >
          <Icon name={isPaused ? 'play' : 'pause'} />
          {isPaused ? 'Resume' : 'Pause'}
        </button>
      )}
      {definition && !('sql' in definition) && (
        <a class="button" href={links.edit(id)}>
          <Icon name="edit" />
          Edit
        </a>
      )}
      <button
        type="button"
        class="button risky"
        aria-disabled={isBusy}
        onClick={() => isBusy || dialog.current?.showModal()}
      >
        <Icon name="cross" />
        Terminate
      </button>

      <dialog ref={dialog} class="card" aria-labelledby="terminate-title">
        <h2 id="terminate-title">Terminate {name}?</h2>
        <p class="muted">
          It ends on every peer, for good. To stop it for a while, pause it instead.
        </p>
        <div class="actions">
          <button type="button" class="button" onClick={() => dialog.current?.close()}>
            Keep it
          </button>
          <button type="button" class="button danger" onClick={() => apply('terminate')}>
            Terminate for good
          </button>
        </div>
      </dialog>
    </>
  );
}
