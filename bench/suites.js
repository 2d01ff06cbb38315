import { measure } from './daemon.js';
// Each suite yields rows: what was measured, our figure, and perhaps a figure to hold it against.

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
import { deepHistory, generate, oneSmallFolder, readClones, realistic } from './upstreams.js';

const tiny = () => ({ files: 3, lines: 40, commits: 2 });

async function coldHost() {
  remove(env.ESPALIER_CACHE_DIR);
  return freshHost();
}

async function checked(host, upstreams, side, work) {
  const figures = await measure(work);
  await checkTrees(host, upstreams, side);
  return figures;
}

function apply(host, upstreams, side, ...flags) {
  writeManifest(host, upstreams, side);
  return checked(host, upstreams, side, () => espalier(host, 'apply', '--yes', ...flags));
}

async function ourRound(upstreams) {
  let host = await coldHost();
  const install = await apply(host, upstreams, 'from');
  const size = megabytes(join(host, '.git'));
  const upgrade = await apply(host, upstreams, 'to');
  host = await freshHost();
  const warm = await apply(host, upstreams, 'from', '--offline');
  remove(env.ESPALIER_CACHE_DIR);
  const cold = await apply(host, upstreams, 'to');
  return {
    install: install.seconds,
    installBytes: install.megabytes,
    upgrade: upgrade.seconds,
    upgradeBytes: upgrade.megabytes,
    cold: cold.seconds,
    coldBytes: cold.megabytes,
    warm: warm.seconds,
    size,
  };
}

async function peerRound(upstreams, tool) {
  const host = await coldHost();
  const install = await checked(host, upstreams, 'from', () => tool(host, upstreams, 'from'));
  const size = megabytes(join(host, '.git'));
  const upgrade = await checked(host, upstreams, 'to', () => tool(host, upstreams, 'to'));
  return {
    install: install.seconds,
    upgrade: upgrade.seconds,
    upgradeBytes: upgrade.megabytes,
    installBytes: install.megabytes,
    size,
  };
}

/** The two sides take turns, so that a drift of the machine's speed meets both. */
async function* compare({ clones, set, runs }, against, tool) {
  const upstreams = await (clones ? readClones(clones, set) : generate('lib', 30, realistic));
  const found = await median(runs, async () => {
    const ours = await ourRound(upstreams);
    const other = Object.entries(await peerRound(upstreams, tool));
    return { ...ours, ...Object.fromEntries(other.map(([key, value]) => [`other ${key}`, value])) };
  });
  const row = (work, key, unit) => ({ work, ours: found[key], other: found[`other ${key}`], against, unit });
  yield row(`install of ${upstreams.length}`, 'install');
  yield row('  its transfer', 'installBytes', 'MB');
  yield row('  .git after it', 'size', 'MB');
  yield row('upgrade of all', 'upgrade');
  yield row('  its transfer', 'upgradeBytes', 'MB');
  yield row('upgrade, empty cache', 'cold');
  yield row('  its transfer', 'coldBytes', 'MB');
  yield row('install from the cache', 'warm');
}

export const plain = (options) => compare(options, 'the floor', floor);
export const peers = (options) => compare(options, 'git subtree', subtree);

export async function* transfers() {
  const [deep, wide] = [await deepHistory(), await oneSmallFolder()];
  const transfer = async (work, ...args) => ({
    work,
    ours: (await measure(() => espalier(host, ...args))).megabytes,
    unit: 'MB',
  });
  const host = await coldHost();
  await apply(host, [deep], 'from');
  yield await transfer('outdated, 10 behind in 20,000', 'outdated');
  remove(env.ESPALIER_CACHE_DIR);
  yield { work: 'upgrade of the same', ours: (await apply(host, [deep], 'to')).megabytes, unit: 'MB' };
  yield await transfer('a small folder of 20 MB', 'add', wide.url, '--subdir', 'small', '--yes');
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
  yield { work: 'empty plan, 100 packages', ours, other, against: 'node -e 0' };
}

export async function* scale({ runs }) {
  const many = await generate('many', 1000, tiny);
  const wide = await generate('wide', 2, (index) => ({ files: [5000, 50000][index], lines: 10, commits: 2 }));
  const install = (upstreams) =>
    median(runs, async () => {
      const host = await coldHost();
      writeManifest(host, upstreams, 'from');
      let memory;
      const { seconds: time } = await checked(host, upstreams, 'from', async () => {
        memory = await espalierMemory(host, 'apply', '--yes');
      });
      return { time, memory };
    });
  for (const [work, large, against, small] of [
    ['1,000 packages', many, '100 packages', many.slice(0, 100)],
    ['50,000 files', wide.slice(1), '5,000 files', wide.slice(0, 1)],
  ]) {
    const [{ time, memory }, other] = [await install(large), await install(small)];
    yield { work: `install of ${work}`, ours: time, other: other.time, against };
    yield { work: '  its peak memory', ours: memory, other: other.memory, against, unit: 'MB' };
  }
}

export async function* latency({ runs }) {
  const server = await startFarServer(100);
  const upstreams = (await generate('far', 30, tiny)).map((each) => ({ ...each, url: `${server}/${each.name}.git` }));
  // The server learns its answers in this run.
  await apply(await coldHost(), upstreams, 'from');
  const { ours, other } = await median(runs, async () => ({
    ours: (await apply(await coldHost(), upstreams, 'from')).seconds,
    other: (await apply(await coldHost(), upstreams, 'from', '--jobs', '1')).seconds,
  }));
  yield { work: '30 remotes, 100 ms away', ours, other, against: '--jobs 1' };
}
