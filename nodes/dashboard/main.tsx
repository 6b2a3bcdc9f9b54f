// The page's entry point: the sign-in form until there is a token, and then the dashboard.
import { type JSX, render } from 'preact';
import { session, startSession } from './client/session.ts';
import { Shell } from './shell.tsx';
import { useObservable } from './state/observable.ts';
import { startTheme } from './state/theme.ts';
import { SignIn } from './views/sign-in.tsx';

function App(): JSX.Element {
  const { token, reason } = useObservable(session);
  return token === undefined ? <SignIn reason={reason} /> : <Shell key={token} />;
}

startTheme();
await startSession();
render(<App />, document.getElementById('app') ?? document.body);
