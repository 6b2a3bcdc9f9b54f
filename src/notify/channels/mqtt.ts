// MQTT: one connection and one message at QoS 1, delivered once the broker acknowledges it.
import { randomBytes } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import { ErrorWithReasonCode, MqttClient, ReasonCodes } from 'mqtt';
import type { DeliveryResult } from '../courier.ts';
import { type Attempt, DELIVERED, failed, rejected } from './attempt.ts';
import { payloadOf } from './message.ts';

/** Reason codes from here up exist only in MQTT 5. */
const FIRST_MODERN_CODE = 0x80;
const UNSUPPORTED_VERSION = 0x84;
/** An invalid topic name, and a packet that is too large. */
const FINAL_CODES = [0x90, 0x95];

const REASONS: Readonly<Record<number, string>> = ReasonCodes;

interface Failure {
  readonly error: Error;
  readonly code: number | undefined;
  readonly wasConnected: boolean;
}

/** MQTT 5 comes first, because under 3.1.1 a broker acknowledges what its access rules drop. */
export async function sendToBroker(attempt: Attempt, topic: string): Promise<DeliveryResult> {
  const payload = payloadOf(attempt);

  let failure = await publish(attempt, topic, payload, 5);
  if (failure && mayBeOlderBroker(failure)) failure = await publish(attempt, topic, payload, 4);
  if (!failure) return DELIVERED;

  const { error, code } = failure;
  if (code === undefined) throw error;

  const reason = `The broker at ${attempt.target.url.host} said: ${attempt.cite(error.message)}.`;
  return FINAL_CODES.includes(code) ? rejected(reason) : failed(reason);
}

function mayBeOlderBroker({ wasConnected, code = 0 }: Failure): boolean {
  return !wasConnected && (code < FIRST_MODERN_CODE || code === UNSUPPORTED_VERSION);
}

async function publish(
  { target: { url }, outbound, signal }: Attempt,
  topic: string,
  payload: Buffer,
  protocolVersion: 4 | 5,
): Promise<Failure | undefined> {
  const tls = url.protocol === 'mqtts:';
  const port = Number(url.port || (tls ? 8883 : 1883));
  const socket = await outbound.connect({ host: url.hostname, port, tls }, signal);

  const client = new MqttClient(() => socket, {
    protocolVersion,
    // Brokers need only take 23 characters, and drop a client when another takes its id.
    clientId: `peercq${randomBytes(8).toString('hex')}`,
    username: url.username === '' ? undefined : percentDecode(url.username),
    password: url.password === '' ? undefined : percentDecode(url.password),
    reconnectPeriod: 0,
    keepalive: 0,
  });

  const failure = await new Promise<Failure | undefined>((resolve) => {
    let wasConnected = false;
    const fail = (error: Error): void =>
      resolve({ error, code: reasonCodeOf(error), wasConnected });

    signal.addEventListener('abort', () => fail(new Error('the attempt was ended')));
    client.on('error', fail);
    client.on('close', () => fail(new Error('the broker closed the connection')));
    client.on('disconnect', ({ reasonCode = 0 }) =>
      fail(
        new ErrorWithReasonCode(`Disconnected: ${REASONS[reasonCode] ?? reasonCode}`, reasonCode),
      ),
    );
    client.once('connect', () => {
      wasConnected = true;
      client.publish(topic, payload, { qos: 1 }, (error) =>
        error ? fail(error) : resolve(undefined),
      );
    });
  });

  // DISCONNECT is written at once. A broker that is slow to hang up is not waited for.
  client.end(failure !== undefined);
  setImmediate(() => socket.destroy());
  return failure;
}

function reasonCodeOf(error: Error): number | undefined {
  return 'code' in error && typeof error.code === 'number' ? error.code : undefined;
}
