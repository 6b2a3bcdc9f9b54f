// `export` on a running peer.
import { expect, test } from 'vitest';
import { startDaemon, startOrigin, startReceiver } from '../support/daemon.ts';

test('posting an export changes nothing, and the file holds no value of a placeholder', async () => {
  const [origin, hook] = [await startOrigin({ '/': '1' }), await startReceiver()];
  const peer = await startDaemon();
  const env = { KEY: 'hunter2' };
  const source = origin.url();
  const cqs = [
    { name: 'ended', source },
    { name: 'literal', source: `${source}?token=as-typed`, notify: hook.url, stop: '90d' },
    { name: 'paused', source, when: '> 5 for 3 checks', query: source },
    { name: 'secret', source, headers: { Authorization: `Bearer $\{KEY}` }, body: { page: 1 } },
  ];
  await peer.json(['post', '-f', '-'], { input: JSON.stringify(cqs), env });
  await peer.json(['terminate', 'ended']);
  await peer.json(['pause', 'paused']);

  for (const flags of [[], ['--json']]) {
    const { code, stdout, stderr } = await peer.run(['export', ...flags]);
    expect([code, stderr]).toEqual([0, expect.stringMatching(/3 CQs.*set KEY.*pauses: 1/s)]);
    expect(stdout).not.toContain('hunter2');

    expect(await peer.json(['post', '-f', '-'], { input: stdout, env })).toMatchObject(
      ['literal', 'paused', 'secret'].map((name) => ({ name, outcome: 'unchanged' })),
    );
  }
  expect((await peer.show('paused')).status).toBe('paused');
});
