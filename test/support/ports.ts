// Ports that a test relies on while nothing listens there.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * A port that refuses connections until a server asks for it by its number. A port that was only
 * released could go to any other test's server, so a connection to it stays open until the test ends.
 */
export async function closedPort(host = '127.0.0.1') {
  const server = createServer();
  await once(server.listen(0, host), 'listening');
  const { port } = server.address();

  const client = connect(port, host);
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
  server.close();
  onTestFinished(() => {
    client.destroy();
    accepted.destroy();
  });
  return port;
}
