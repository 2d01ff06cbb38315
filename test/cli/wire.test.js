import { describe, expect, test } from 'vitest';
import { gitBackend, serve } from '../support/servers.js';
import { testTransfers } from '../support/transfers.js';
import { World } from '../support/world.js';

describe('a server with filters', () => {
  testTransfers('filters');
});

test("the repository's credential helper replaces the global one, with paths that start at its top", async () => {
  const world = new World();
  world.upstream('lib', 'v1.0');
  const { url } = await serve((request, response) => {
    if (request.headers.authorization === `Basic ${btoa('work:s3cret')}`) gitBackend(world, request, response);
    else response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="git"' }).end();
  });
  const host = world.host().manifest({ packages: { lib: `${url}/lib` } });
  host.script('.git/helper', 'echo username=work; echo password=s3cret');
  const helpers = { '--global': '!echo username=home; echo password=x; :', '--local': '!.git/helper' };
  for (const [scope, helper] of Object.entries(helpers))
    for (const value of ['', helper]) host.git('config', scope, '--add', 'credential.helper', value);
  expect((await host.plan()).changes).toHaveLength(1);
});
