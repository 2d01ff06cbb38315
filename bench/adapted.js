// Rules over many files, and adopting a large copy whose names tell nothing. Each is held against a tenth of the size.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringify as toYaml } from 'yaml';
import { env, espalier, freshHost, git, median, remove, seconds } from './scratch.js';
import { generate } from './upstreams.js';

const RULES = [
  { text: ' = ', with: ' := ' },
  { regex: ', (\\d+)\\);$', with: ', $1u);' },
];

function lockOf(host) {
  return JSON.parse(readFileSync(join(host, 'espalier.lock'), 'utf8')).packages.lib;
}

async function installWithRules(upstream) {
  remove(env.ESPALIER_CACHE_DIR);
  const host = await freshHost();
  writeFileSync(join(host, 'espalier.yaml'), toYaml({ packages: { lib: { remote: upstream.url, replace: RULES } } }));
  const time = await seconds(() => espalier(host, 'apply', '--yes'));
  const [assignments, calls] = lockOf(host).replaced;
  if (assignments === 0 || assignments !== calls) throw new Error('the rules did not match every line');
  return { time };
}

/** Every tenth file, each with another name, another ending and an edit. */
async function hostWithCopy(upstream) {
  const host = await freshHost();
  const clone = join(host, 'clone');
  await git(host, 'clone', '-q', upstream.path, clone);
  const files = (await git(clone, 'ls-files')).split('\n').map((path) => readFileSync(join(clone, path), 'utf8'));
  const copied = files.filter((text) => text.split('\n').length > 10).slice(0, files.length / 10);
  remove(clone);
  for (const [index, text] of copied.entries()) {
    const path = join(host, `deps/lib/copy${index}.cpp`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `namespace own {\n${text}}\n`);
  }
  await git(host, 'add', '.');
  await git(host, 'commit', '-qm', 'Copy');
  return { host, count: copied.length };
}

async function adoptCopy(upstream) {
  remove(env.ESPALIER_CACHE_DIR);
  const { host, count } = await hostWithCopy(upstream);
  const time = await seconds(() => espalier(host, 'adopt', 'deps/lib', upstream.url, '--name', 'lib', '--yes'));
  if (Object.keys(lockOf(host).files).length !== count) throw new Error('not every file was paired');
  return { time };
}

export async function* adapted({ runs }) {
  for (const [work, against, trial, files, lines] of [
    ['two rules over 50,000 files', '5,000 files', installWithRules, 50_000, 10],
    ['adopt 2,000 files of 20,000', '200 of 2,000', adoptCopy, 20_000, 50],
  ]) {
    const [large, small] = await generate(trial.name, 2, (index) => ({
      files: files / 10 ** index,
      lines,
      commits: 2,
    }));
    const ours = await median(runs, () => trial(large));
    const other = await median(runs, () => trial(small));
    yield { work, ours: ours.time, other: other.time, against };
  }
}
