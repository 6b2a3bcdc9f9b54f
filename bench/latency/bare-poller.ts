// The baseline, as a process: polls, and pushes each change to subscribers with nothing stored.
import { get, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { serve } from '../support/servers.ts';

const [intervalMs = '', ...sources] = process.argv.slice(2);
const subscribers: ServerResponse[] = [];

function watch(source: string): void {
  let last: number | undefined;

  setInterval(() => {
    get(source, async (response) => {
      const [previous, { count: value }] = [last, JSON.parse(await text(response))];
      last = value;
      if (previous === undefined || value === previous) return;

      const event = `data: ${JSON.stringify({ source, previous, value })}\n\n`;
      for (const subscriber of subscribers) subscriber.write(event);
    });
  }, Number(intervalMs));
}

for (const [index, source] of sources.entries()) {
  setTimeout(watch, (index * Number(intervalMs)) / sources.length, source);
}

const { url } = await serve((_request, response) => {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
  subscribers.push(response);
});
console.log(url);
