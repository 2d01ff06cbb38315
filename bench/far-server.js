import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { askGitBackend } from '../test/support/git-backend.js';
import { dir, env } from './scratch.js';

/**
 * Serves the generated upstreams on loopback, and holds every answer back. A real remote has cores
 * of its own, so git is asked once for each request and its answer is then replayed.
 */
export async function startFarServer(delayMs) {
  const answers = new Map();
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const key = `${request.url} ${body.toString('latin1')}`;
    if (!answers.has(key)) answers.set(key, askGitBackend({ dir, env }, request, body));
    const [send] = await Promise.all([answers.get(key), sleep(delayMs)]);
    send(response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve).unref());
  return `http://127.0.0.1:${server.address().port}`;
}
