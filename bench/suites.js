// Each suite yields rows: what was measured, our figure, the figure it is held against, and the target for the ratio.
import { renameSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gitBackend } from '../test/support/git-backend.js';
import { floor, subtree } from './peers.js';
import {
  checkTrees,
  dir,
  env,
  espalier,
  espalierMemory,
  freshHost,
  median,
  megabytes,
  remove,
  run,
  seconds,
  writeManifest,
} from './scratch.js';
import { generate, readClones, realistic } from './upstreams.js';

const tiny = () => ({ files: 3, lines: 40, commits: 2 });

async function coldHost() {
  remove(env.ESPALIER_CACHE_DIR);
  return freshHost();
}

async function checked(host, upstreams, side, work) {
  const time = await seconds(work);
  await checkTrees(host, upstreams, side);
  return time;
}

function apply(host, upstreams, side, ...flags) {
  writeManifest(host, upstreams, side);
  return checked(host, upstreams, side, () => espalier(host, 'apply', '--yes', '--quiet', ...flags));
}

export async function* peers({ clones, set, runs }) {
  const upstreams = await (clones ? readClones(clones, set) : generate('lib', 30, realistic));
  const ours = await median(runs, async () => {
    const host = await coldHost();
    const install = await apply(host, upstreams, 'from');
    const size = megabytes(join(host, '.git'));
    const upgrade = await apply(host, upstreams, 'to');
    const warm = await apply(await freshHost(), upstreams, 'from', '--offline');
    await coldHost();
    return {
      install,
      size,
      upgrade,
      warm,
      floor: await checked(host, upstreams, 'from', () => floor(host, upstreams)),
    };
  });
  const host = await freshHost();
  const install = await checked(host, upstreams, 'from', () => subtree(host, 'add', upstreams, 'from'));
  const size = megabytes(join(host, '.git'));
  const upgrade = await checked(host, upstreams, 'to', () => subtree(host, 'pull', upstreams, 'to'));
  const against = 'git subtree';
  yield { work: `cold install of ${upstreams.length}`, ours: ours.install, other: install, against, better: 14 };
  yield { work: 'the same', ours: ours.install, other: ours.floor, against: 'the floor', within: 1.4 };
  yield { work: 'upgrade of all', ours: ours.upgrade, other: upgrade, against, better: 15 };
  yield { work: 'install from the cache', ours: ours.warm, other: install, against, better: 40 };
  yield { work: '.git after the install', ours: ours.size, other: size, against, better: 10, unit: 'MB' };
}

export async function* idle({ runs }) {
  const host = await coldHost();
  await apply(host, await generate('idle', 100, tiny), 'from');
  // With the upstreams and the cache gone, asking a remote would fail.
  renameSync(join(dir, 'upstreams'), join(dir, 'gone'));
  remove(env.ESPALIER_CACHE_DIR);
  const { ours, other } = await median(runs * 7, async () => ({
    ours: await seconds(() => espalier(host, 'plan', '--exit-code')),
    other: await seconds(() => run(host, [process.execPath, '-e', '0'])),
  }));
  yield { work: 'empty plan, 100 packages', ours, other, against: 'node -e 0', within: 3 };
}

export async function* scale({ runs }) {
  const many = await generate('many', 1000, tiny);
  const wide = await generate('wide', 2, (index) => ({ files: [5000, 50000][index], lines: 10, commits: 2 }));
  const install = (upstreams) =>
    median(runs, async () => {
      const host = await coldHost();
      writeManifest(host, upstreams, 'from');
      let memory;
      const time = await checked(host, upstreams, 'from', async () => {
        memory = await espalierMemory(host, 'apply', '--yes', '--quiet');
      });
      return { time, memory };
    });
  for (const [work, large, against, small] of [
    ['1,000 packages', many, '100 packages', many.slice(0, 100)],
    ['50,000 files', wide.slice(1), '5,000 files', wide.slice(0, 1)],
  ]) {
    const [{ time, memory }, other] = [await install(large), await install(small)];
    yield { work: `install of ${work}`, ours: time, other: other.time, against, within: 12 };
    yield { work: 'its peak memory', ours: memory, other: 400, against: 'the limit', within: 1, unit: 'MB' };
  }
}

export async function* latency({ runs }) {
  const server = createServer((request, response) => setTimeout(gitBackend, 100, { dir, env }, request, response));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve).unref());
  const upstreams = (await generate('far', 30, tiny)).map((upstream) => ({
    ...upstream,
    url: `http://127.0.0.1:${server.address().port}/${upstream.name}.git`,
  }));
  const { ours, other } = await median(runs, async () => ({
    ours: await apply(await coldHost(), upstreams, 'from'),
    other: await apply(await coldHost(), upstreams, 'from', '--jobs', '1'),
  }));
  yield { work: '30 remotes, 100 ms away', ours, other, against: '--jobs 1', better: 5 };
}
