// Serves upstreams through a live `git daemon` on loopback, and counts the bytes that it sends.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { env } from './scratch.js';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return server.address().port;
}

async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), 'close');
  return port;
}

async function untilOpen(port) {
  for (let attempt = 0; attempt < 100; attempt++) {
    const socket = connect(port, '127.0.0.1');
    if (await once(socket, 'connect').catch(() => false)) return socket.destroy();
    await sleep(50);
  }
  throw new Error('git daemon did not start');
}

const port = await freePort();
// As forges do, it takes filters.
const settings = ['-c', 'uploadpack.allowFilter=true'];
const flags = ['--export-all', '--listen=127.0.0.1', `--port=${port}`, '--max-connections=0'];
const daemon = spawn('git', [...settings, 'daemon', ...flags], { env, stdio: 'ignore' });
daemon.unref();
process.on('exit', () => daemon.kill());
await untilOpen(port);

let sent = 0;
const counter = createServer({ noDelay: true }, (client) => {
  const server = connect({ port, host: '127.0.0.1', noDelay: true });
  server.on('data', (chunk) => {
    sent += chunk.length;
  });
  client.on('error', () => server.destroy()).pipe(server);
  server.on('error', () => client.destroy()).pipe(client);
});
const front = await listen(counter);

export const addressOf = (path) => `git://127.0.0.1:${front}${path}`;

/** Resolves to the seconds that the work took, and the megabytes that the daemon sent for it. */
export async function measure(work) {
  const [start, before] = [performance.now(), sent];
  await work();
  return { seconds: (performance.now() - start) / 1000, megabytes: (sent - before) / 1e6 };
}
