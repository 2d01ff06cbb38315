import { spawn } from 'node:child_process';
import { buffer } from 'node:stream/consumers';

/** What git's own smart HTTP backend answers, over the world's upstreams. */
export async function askGitBackend(world, request, body) {
  const { pathname, search } = new URL(request.url, 'http://localhost');
  const env = {
    ...world.env,
    GIT_PROJECT_ROOT: `${world.dir}/upstreams`,
    GIT_HTTP_EXPORT_ALL: '1',
    GIT_PROTOCOL: request.headers['git-protocol'] ?? '',
    PATH_INFO: pathname,
    QUERY_STRING: search.slice(1),
    REQUEST_METHOD: request.method,
    CONTENT_TYPE: request.headers['content-type'] ?? '',
    HTTP_CONTENT_ENCODING: request.headers['content-encoding'] ?? '',
  };
  const child = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
  child.stdin.on('error', () => {}).end(body);
  const output = await buffer(child.stdout);
  const end = output.indexOf('\r\n\r\n');
  const { Status = '200', ...headers } = Object.fromEntries(
    output
      .toString('latin1', 0, end)
      .split('\r\n')
      .map((line) => line.split(': ')),
  );
  return (response) => response.writeHead(Number.parseInt(Status, 10), headers).end(output.subarray(end + 4));
}

export async function gitBackend(world, request, response) {
  const body = await buffer(request).catch(() => undefined);
  if (body) (await askGitBackend(world, request, body))(response);
}
