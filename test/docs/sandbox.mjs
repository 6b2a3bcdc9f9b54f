// Loaded into every Node process that an example starts. It leads the manual's hosts to the test's
// servers, keeps what listens on loopback, and lets nothing else be looked up or dialled.
import dns from 'node:dns';
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { Server, Socket } from 'node:net';

const LOOPBACK = '127.0.0.1';
const EXAMPLE_HOST = /^(([\w-]+\.)?example\.com|ntfy\.sh|hooks\.slack\.com|broker|localhost)$/;

// `ports` leads from a usual port to a server's. `folder` has a file for each port that an example opened.
const { ports, folder } = JSON.parse(process.env.MANUAL_SANDBOX);

function refusal(what) {
  appendFileSync(`${folder}/refused`, `${what}\n`);
  return new Error(`The manual's examples may not reach ${what}.`);
}

dns.promises.lookup = async (host, { all } = {}) => {
  if (host !== LOOPBACK && !EXAMPLE_HOST.test(host)) throw refusal(host);
  const found = { address: LOOPBACK, family: 4 };
  return all ? [found] : found;
};
dns.lookup = (host, ...rest) => {
  const [done, options] = [rest.pop(), rest[0]];
  dns.promises.lookup(host, options).then((found) => {
    if (Array.isArray(found)) done(null, found);
    else done(null, found.address, found.family);
  }, done);
};
syncBuiltinESMExports();

const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const [options, onConnect] = args.flat();
  const { host, port } = options;
  const isOpened = host === LOOPBACK && existsSync(`${folder}/${port}`);
  const own = EXAMPLE_HOST.test(host) ? ports[port] : isOpened && port;

  if (!own) throw refusal(`${host}:${port}`);
  return connect.call(this, { ...options, host: LOOPBACK, port: own }, onConnect);
};

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once('listening', () => writeFileSync(`${folder}/${this.address().port}`, ''));
  return listen.call(this, 0, LOOPBACK, ...args.filter((arg) => typeof arg === 'function'));
};
