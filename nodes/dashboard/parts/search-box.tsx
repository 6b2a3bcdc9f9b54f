// A search field that reports once the typing pauses.
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Icon } from './icon.tsx';

const PAUSE_MS = 150;
const SEARCH_MAX_CHARS = 200;

interface Props {
  readonly label: string;
  readonly value: string;
  onSearch(text: string): void;
}

export function SearchBox({ label, value, onSearch }: Props): JSX.Element {
  const [text, setText] = useState(value);
  const report = useRef(onSearch);
  report.current = onSearch;

  useEffect(() => {
    if (text === value) return;
    const timer = setTimeout(() => report.current(text), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text, value]);

  return (
    <div class="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        maxLength={SEARCH_MAX_CHARS}
        value={text}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
      />
    </div>
  );
}
