// Keeps the token and theme in localStorage. Unlike a cookie, it is never sent unasked or to
// another port.

type Name = 'token' | 'theme';

export function loadPreference(name: Name): string | undefined {
  try {
    return localStorage.getItem(`peercq.${name}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function savePreference(name: Name, value: string | undefined): void {
  try {
    if (value === undefined) localStorage.removeItem(`peercq.${name}`);
    else localStorage.setItem(`peercq.${name}`, value);
  } catch {
    // Where site data is blocked, the page works until it is closed.
  }
}
