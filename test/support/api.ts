// Calls a peer's API with any headers, which fetch would not allow.
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';

/** Gives `{ status, headers, body }`, with a JSON body parsed. An object is sent as JSON. */
export async function call(base, method, path, { token, body, headers } = {}) {
  const outgoing = request(base, {
    method,
    path,
    agent: false,
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': 'application/json' }),
      ...headers,
    },
  });
  outgoing.end(typeof body === 'object' ? JSON.stringify(body) : body);

  const [response] = await once(outgoing, 'response');
  outgoing.on('error', () => {});
  const answer = await text(response);
  const isJson = response.headers['content-type']?.startsWith('application/json');
  return {
    status: response.statusCode,
    headers: response.headers,
    body: isJson ? JSON.parse(answer) : answer,
  };
}

/** `call`, for one daemon and with its token. */
export async function callerOf(daemon) {
  const [{ token }] = await daemon.json(['token']);
  const send = (method, path, options = {}) =>
    call(daemon.api, method, path, { token, ...options });
  return Object.assign(send, { token });
}
