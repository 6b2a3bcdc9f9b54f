// A private network of namespaces, with links that can be cut. It has no way to the outside.
// Each namespace is nameless and lasts only as long as its processes, so none can be left behind.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { agreeOnMembers } from '../support/failover.ts';

const SUBNET = '10.77.0';
export const PEER_PORT = 7420;

/** A socket stays in the namespace where it was made, whichever process it is handed to. */
const HAND_OVER_SOCKET = `
  const server = require('node:net').createServer().listen(0, process.argv[1], () =>
    process.send('listening', server, () => process.exit()));`;

async function startNamespace() {
  // `cat` ends when this process does, even by SIGKILL.
  const holder = spawn('unshare', ['--net', 'sh', '-c', 'ip link set lo up && echo && exec cat']);
  const closed = once(holder, 'close');
  onTestFinished(async () => {
    holder.stdin.end();
    await closed;
  });

  const isUp = await Promise.race([once(holder.stdout, 'data'), closed.then(() => false)]);
  if (!isUp) throw new Error('Cannot make a network namespace: this needs root and iproute2.');

  const prefix = ['nsenter', `--net=/proc/${holder.pid}/ns/net`];
  const run = (script) => execFileSync(prefix[0], [prefix[1], 'sh', '-ec', script]);
  return { pid: holder.pid, prefix, run };
}

export async function startNetwork() {
  const hub = await startNamespace();
  hub.run('ip link add name switch type bridge; ip link set dev switch up');
  const hosts = [];

  async function addHost() {
    const host = await startNamespace();
    const number = hosts.push(host);
    host.address = `${SUBNET}.${number}`;

    hub.run(`
      ip link add name port${number} type veth peer name eth0 netns ${host.pid}
      ip link set dev port${number} master switch up`);
    host.run(`
      ip address add ${host.address}/24 dev eth0
      ip link set dev eth0 up
      nft add table inet cuts
      nft 'add chain inet cuts input { type filter hook input priority 0; }'`);
    return host;
  }

  async function addDaemon(name, join) {
    const host = await addHost();
    const daemon = await startDaemon({
      name,
      join,
      prefix: host.prefix,
      allow: [`${SUBNET}.0/24`],
      flags: ['--listen', `/ip4/${host.address}/tcp/${PEER_PORT}`],
    });
    return Object.assign(daemon, { host, isInNamespace: true });
  }

  async function addServer(handler) {
    const host = await addHost();
    const [program, ...args] = [
      ...host.prefix,
      process.execPath,
      '-e',
      HAND_OVER_SOCKET,
      host.address,
    ];
    const [, socket] = await once(spawn(program, args, { stdio: [0, 1, 2, 'ipc'] }), 'message');
    const url = `http://${host.address}:${socket.address().port}/`;

    const server = createServer(handler).listen(socket);
    onTestFinished(() => void server.close().closeAllConnections());
    return { host, url };
  }

  return {
    /** Daemons named p0, p1, ..., each on a host of its own. */
    async startOverlay(count) {
      const first = await addDaemon('p0');
      const invite = await first.invite();
      const others = Array.from({ length: count - 1 }, (_, at) => addDaemon(`p${at + 1}`, invite));

      const daemons = [first, ...(await Promise.all(others))];
      await agreeOnMembers(daemons);
      return daemons;
    },

    /** A site whose every page is `valueFor(address of the client)`, by default its `value`. */
    async startOrigin() {
      const origin = { value: '0', valueFor: () => origin.value, requests: [] };
      const served = await addServer(({ url, socket }, response) => {
        origin.requests.push({ path: url, from: socket.remoteAddress });
        response.end(origin.valueFor(socket.remoteAddress));
      });
      return Object.assign(origin, served);
    },

    async startReceiver() {
      const notifications = [];
      const served = await addServer(async (request, response) => {
        const body = await text(request).catch(() => undefined);
        if (body) notifications.push(JSON.parse(body));
        response.writeHead(204).end();
      });
      return { ...served, notifications };
    },

    /** Silently drops what the senders send to the receivers, or the part that fits `match`. */
    drop(senders, receivers, match = '') {
      const addresses = senders.map(({ host }) => host.address).join(', ');
      for (const { host } of receivers) {
        host.run(`nft 'add rule inet cuts input ip saddr { ${addresses} } ${match} drop'`);
      }
    },

    heal() {
      for (const host of hosts) host.run('nft flush chain inet cuts input');
    },
  };
}
