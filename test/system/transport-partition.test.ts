import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

it('a transport that listens on every interface works again after a real partition', async () => {
  const script = `${import.meta.dirname}/../overlay/libp2p/fixtures/partition.ts`;
  const args = ['--net', process.execPath, '--import', 'tsx', script, '6'];

  const { stdout, stderr } = await promisify(execFile)('unshare', args);

  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toMatchObject({
    addresses: ['/ip4/127.0.0.1/tcp/7420', '/ip4/127.0.1.1/tcp/7420'],
    before: 'answered',
    during: Array(6).fill('unavailable'),
    after: 'answered',
  });
});
