// What a browser without the token sees.
import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../src/runtime/errors.ts';
import { signIn } from '../client/session.ts';
import { Notice } from '../parts/notice.tsx';

export function SignIn({ reason }: { readonly reason?: string }): JSX.Element {
  const [token, setToken] = useState('');
  const [refusal, setRefusal] = useState<string>();
  const problem = refusal ?? reason;

  useLayoutEffect(() => {
    document.title = 'Sign in · peercq';
  }, []);

  const submit = (event: Event): void => {
    event.preventDefault();
    signIn(token.trim()).catch((error: unknown) => setRefusal(messageOf(error)));
  };

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <img src="icon.svg" alt="" width="44" height="44" />
        <h1>Sign in to peercq</h1>
        {problem && <Notice tone="bad">{problem}</Notice>}
        <p class="muted">Run this on the peer’s machine, and open the link that it prints:</p>
        <pre class="command">peercq ui</pre>
        <div class="field">
          <label for="token">
            Or paste the output of <code>peercq token</code>
          </label>
          <input
            id="token"
            type="password"
            autocomplete="off"
            required
            value={token}
            onInput={({ currentTarget }) => setToken(currentTarget.value)}
          />
        </div>
        <button type="submit" class="button primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
