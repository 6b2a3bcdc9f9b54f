// A subscription to an MQTT topic filter, in version 3.1.1, which every broker speaks.
import { randomBytes } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import { MqttClient } from 'mqtt';
import { defaultPortOf, topicFilterOf } from '../../cq/stream/stream-source.ts';
import type { SourceRequest } from '../../cq/watch/reading.ts';
import type { Clock } from '../../runtime/clock.ts';
import { UNFINISHED_MAX_BYTES } from '../limits.ts';
import { failure } from '../network/failures.ts';
import type { Outbound } from '../network/outbound.ts';
import {
  type ConnectionLoss,
  closedBy,
  endlessMessage,
  fellSilent,
  keepAlive,
  type Protocol,
  type Receiver,
} from './protocol.ts';

/** The return codes of CONNACK for a bad name or password, and for no permission. */
const SIGN_IN_CODES: readonly unknown[] = [4, 5];

export class MqttProtocol implements Protocol {
  readonly #url: URL;
  readonly #filter: string;
  readonly #outbound: Outbound;
  readonly #clock: Clock;

  constructor({ url }: SourceRequest, outbound: Outbound, clock: Clock) {
    this.#url = new URL(url);
    this.#filter = topicFilterOf(url);
    this.#outbound = outbound;
    this.#clock = clock;
  }

  async connect(receiver: Receiver, signal: AbortSignal): Promise<ConnectionLoss> {
    const url = this.#url;
    const port = Number(url.port || defaultPortOf(url));
    const tls = url.protocol === 'mqtts:';
    const socket = await this.#outbound.connect({ host: url.hostname, port, tls }, signal);
    if (signal.aborted) {
      socket.destroy();
      return closedBy(url);
    }

    const client = new MqttClient(() => socket, {
      protocolVersion: 4,
      // Brokers need only take 23 characters, and drop a client when another takes its id.
      clientId: `peercq${randomBytes(8).toString('hex')}`,
      username: url.username === '' ? undefined : percentDecode(url.username),
      password: url.password === '' ? undefined : percentDecode(url.password),
      reconnectPeriod: 0,
    });

    return new Promise((resolve) => {
      const stopPinging = keepAlive(
        this.#clock,
        socket,
        () => client.sendPing(),
        () => resolve(fellSilent(url)),
      );
      signal.addEventListener('abort', () => {
        stopPinging();
        client.end(true);
        socket.destroy();
      });

      // The client would buffer a packet of up to 256MB before it showed any of it.
      let packetStart = 0;
      client.on('packetreceive', () => {
        packetStart = socket.bytesRead;
      });
      socket.on('data', () => {
        if (socket.bytesRead - packetStart > UNFINISHED_MAX_BYTES) resolve(endlessMessage(url));
      });

      client.on('error', (error) => resolve(this.#lossOf(error)));
      client.on('close', () => resolve(closedBy(url)));
      client.once('connect', () => this.#subscribe(client, receiver, resolve));
    });
  }

  /** At QoS 0: without a kept session QoS 1 saves nothing, and brokers drop what outruns its acks. */
  #subscribe(client: MqttClient, receiver: Receiver, lose: (loss: ConnectionLoss) => void): void {
    client.on('message', (topic, payload, { retain }) => {
      // A retained message is old, and would come again with every connection.
      if (!retain) receiver.message(payload, ['topic', topic]);
    });

    client.subscribe(this.#filter, { qos: 0 }, (error) => {
      if (!error) receiver.opened(false);
      else if (!('packet' in error && error.packet)) lose(closedBy(this.#url));
      else lose(failure(`${this.#url.host} refused the subscription. Check its access rules.`));
    });
  }

  #lossOf(error: Error): ConnectionLoss {
    const { host } = this.#url;
    const code = 'code' in error ? error.code : undefined;
    if (typeof code === 'string') return closedBy(this.#url);

    if (SIGN_IN_CODES.includes(code)) {
      return failure(
        `${host} refused the sign-in. Check the name and password, as in mqtt://name:password@host/topic.`,
      );
    }
    if (code !== undefined) return failure(`${host} said: ${error.message}.`);
    return /timeout/i.test(error.message)
      ? fellSilent(this.#url)
      : failure(
          `The answer of ${host} is not valid MQTT. Check the port, and mqtt:// or mqtts://.`,
        );
  }
}
