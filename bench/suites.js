// Each suite yields rows: what was measured, our figure, the figure it is held against, and the target for the ratio.

import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { startFarServer } from './far-server.js';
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
  return checked(host, upstreams, side, () => espalier(host, 'apply', '--yes', ...flags));
}

export async function* peers({ clones, set, runs }) {
  const upstreams = await (clones ? readClones(clones, set) : generate('lib', 30, realistic));
  const found = await median(runs, async () => {
    const host = await coldHost();
    const timed = (side, work) => checked(host, upstreams, side, work);
    const sizeOfGit = () => megabytes(join(host, '.git'));
    const figures = { install: await apply(host, upstreams, 'from'), size: sizeOfGit() };
    figures.upgrade = await apply(host, upstreams, 'to');
    figures.warm = await apply(await freshHost(), upstreams, 'from', '--offline');
    await coldHost();
    figures.floor = await timed('from', () => floor(host, upstreams));
    await freshHost();
    figures.add = await timed('from', () => subtree(host, 'add', upstreams, 'from'));
    figures.addSize = sizeOfGit();
    figures.pull = await timed('to', () => subtree(host, 'pull', upstreams, 'to'));
    return figures;
  });
  const against = 'git subtree';
  yield { work: `cold install of ${upstreams.length}`, ours: found.install, other: found.add, against, better: 14 };
  yield { work: 'the same', ours: found.install, other: found.floor, against: 'the floor', within: 1.4 };
  yield { work: 'upgrade of all', ours: found.upgrade, other: found.pull, against, better: 15 };
  yield { work: 'install from the cache', ours: found.warm, other: found.add, against, better: 40 };
  yield { work: '.git after the install', ours: found.size, other: found.addSize, against, better: 10, unit: 'MB' };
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
        memory = await espalierMemory(host, 'apply', '--yes');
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
  const server = await startFarServer(100);
  const upstreams = (await generate('far', 30, tiny)).map((each) => ({ ...each, url: `${server}/${each.name}.git` }));
  // The server learns its answers in this run.
  await apply(await coldHost(), upstreams, 'from');
  const { ours, other } = await median(runs, async () => ({
    ours: await apply(await coldHost(), upstreams, 'from'),
    other: await apply(await coldHost(), upstreams, 'from', '--jobs', '1'),
  }));
  yield { work: '30 remotes, 100 ms away', ours, other, against: '--jobs 1', better: 5 };
}
