// The page's entry point: the sign-in form until there is a token, and then the dashboard.
import { type JSX, render } from 'preact';
import { session, startSession } from './session.ts';
import { Shell } from './shell.tsx';
import { SignIn } from './sign-in.tsx';
import { startTheme } from './theme.ts';
import { useWatched } from './watched.ts';

function App(): JSX.Element {
  const { token, reason } = useWatched(session);
  return token === undefined ? <SignIn reason={reason} /> : <Shell key={token} />;
}

startTheme();
await startSession();
render(<App />, document.getElementById('app') ?? document.body);
