import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { gitBackend } from './git-backend.js';

/** A loopback HTTP server that lasts for one test. */
export async function serve(handler) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handler(request, response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close, server };
}

export { gitBackend };

/** Serves the world's upstreams to anyone who gives a password. */
export function serveWithLogin(world) {
  return serve((request, response) =>
    request.headers.authorization
      ? gitBackend(world, request, response)
      : response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end(),
  );
}
