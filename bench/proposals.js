// A weekly `propose` for 100 packages, held against 10. Each run is in a new clone of depth 1, as in CI.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify as toYaml } from 'yaml';
import { addressOf } from './daemon.js';
import { dir, env, espalier, freshHost, git, median, remove, seconds, writeManifest } from './scratch.js';
import { withLicence } from './upstreams.js';

async function originWith(upstreams) {
  const host = await freshHost();
  writeManifest(host, upstreams, 'from');
  await espalier(host, 'apply', '--yes');
  const packages = Object.fromEntries(upstreams.map(({ name, url }) => [name, url]));
  writeFileSync(join(host, 'espalier.yaml'), toYaml({ packages }));
  await git(host, 'commit', '-qam', 'Follow releases');
  const origin = join(dir, 'origin.git');
  remove(origin);
  await git(host, 'clone', '-q', '--bare', '-c', 'daemon.receivepack=true', host, origin);
  return { host, origin };
}

async function weeklyRun(origin, expected, count) {
  const clone = join(dir, 'weekly');
  for (const folder of [clone, env.ESPALIER_CACHE_DIR]) remove(folder);
  await git(dir, 'clone', '-q', '--depth=1', addressOf(origin), clone);
  let output;
  const time = await seconds(async () => {
    output = await espalier(clone, 'propose', '--push', '--notices', 'NOTICES', '--json');
  });
  if (JSON.parse(output).proposals.filter(({ status }) => status === expected).length !== count)
    throw new Error(`not every proposal is ${expected}`);
  return time;
}

async function twoWeeks(upstreams) {
  const { host, origin } = await originWith(upstreams);
  const first = await weeklyRun(origin, 'created', upstreams.length);
  await git(host, 'commit', '-q', '--allow-empty', '-m', 'Move on');
  await git(host, 'push', '-q', origin, 'main');
  return { first, next: await weeklyRun(origin, 'unchanged', upstreams.length) };
}

export async function* proposals({ runs }) {
  const licence = readFileSync(new URL('../LICENSE', import.meta.url), 'utf8');
  const upstreams = [];
  for (let index = 0; index < 100; index++) upstreams.push(await withLicence(`proposed${index}`, licence));
  const ours = await median(runs, () => twoWeeks(upstreams));
  const other = await median(runs, () => twoWeeks(upstreams.slice(0, 10)));
  yield { work: 'propose 100, with notices', ours: ours.first, other: other.first, against: '10 packages' };
  yield { work: 'propose 100 again', ours: ours.next, other: other.next, against: '10 packages' };
}
