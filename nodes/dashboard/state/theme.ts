// Light or dark: as the system says, unless the user has chosen the other.
import { Observable } from './observable.ts';
import { loadPreference, savePreference } from './preferences.ts';

type Theme = 'light' | 'dark';

const prefersDark = matchMedia('(prefers-color-scheme: dark)');

export const theme = new Observable<Theme>('light');

export function startTheme(): void {
  const follow = (): void => {
    const chosen = loadPreference('theme');
    apply(chosen === 'light' || chosen === 'dark' ? chosen : systemTheme());
  };
  prefersDark.addEventListener('change', follow);
  follow();
}

export function toggleTheme(): void {
  const next = theme.value === 'dark' ? 'light' : 'dark';
  savePreference('theme', next === systemTheme() ? undefined : next);
  apply(next);
}

function systemTheme(): Theme {
  return prefersDark.matches ? 'dark' : 'light';
}

function apply(next: Theme): void {
  document.documentElement.dataset.theme = next;
  theme.set(next);
}
