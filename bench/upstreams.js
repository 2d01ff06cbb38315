import { randomBytes } from 'node:crypto';
// Upstreams to vendor: generated from a seed, or real clones. Each has two tags, `from` and `to`.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import pLimit from 'p-limit';
import { addressOf } from './daemon.js';
import { dir, git, run } from './scratch.js';

const limit = pLimit(4);

async function describe(name, path, from, to) {
  const trees = (await git(path, 'rev-parse', `${from}^{tree}`, `${to}^{tree}`)).split('\n');
  return { name, path, url: addressOf(path), from, to, trees: { from: trees[0], to: trees[1] } };
}

function* history(seed, { files, lines, commits }) {
  let state = seed;
  const below = (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  const word = () => (below(4000) * 7919).toString(36);
  const line = () => `  ${word()} = ${word()}(${word()}, ${below(1000)});\n`;
  const texts = Array.from({ length: files }, () => Array.from({ length: 1 + below(2 * lines) }, line));
  const data = (text) => `data ${text.length}\n${text}\n`;
  const releaseEvery = Math.ceil(commits / 12);
  for (let number = 0; number <= commits; number++) {
    yield `commit refs/heads/main\ncommitter bench <bench@example.org> ${1.5e9 + number * 36000} +0000\n`;
    yield data(`Change ${word()}\n\n${line()}${line()}`);
    // A few files take most of the edits, as in real projects.
    const touched = number === 0 ? texts.keys() : [below(1 + below(files)), below(files)];
    for (const file of touched) {
      texts[file].splice(below(texts[file].length), below(4), ...Array.from({ length: 1 + below(6) }, line));
      yield `M 100644 inline src/part${Math.floor(file / 40)}/file${file}.c\n${data(texts[file].join(''))}`;
    }
    const left = (commits - number) / releaseEvery;
    if (Number.isInteger(left)) yield `reset refs/tags/v1.${12 - left}.0\nfrom refs/heads/main\n`;
  }
}

/** `shapeOf(index)` gives an upstream's number of files, their mean length in lines, and its number of commits. */
export function generate(prefix, count, shapeOf) {
  return limit.map(Array.from({ length: count }), async (_, index) => {
    const name = `${prefix}${index}`;
    const path = join(dir, 'upstreams', `${name}.git`);
    mkdirSync(path, { recursive: true });
    await git(path, 'init', '-q', '--bare', '--template=', '-b', 'main');
    const shape = shapeOf(index);
    await run(path, ['git', '-c', 'fastimport.unpackLimit=0', 'fast-import', '--quiet'], {
      input: history(index + 1, shape),
    });
    // Packed as a clone or a server would be.
    if (shape.commits > 20) await Promise.all([git(path, 'repack', '-adfq'), git(path, 'pack-refs', '--all')]);
    return describe(name, path, 'v1.11.0', 'v1.12.0');
  });
}

/** Many small projects and a few large ones. */
export function realistic(index) {
  const size = [1, 1, 1, 2, 2, 3, 4, 6, 10, 20][index % 10];
  return { files: 11 * size, lines: 400, commits: 300 * size };
}

/** `set` is a file with a line for each clone: name, origin, two tags. Without one, the two highest tags are taken. */
export function readClones(folder, set) {
  const clones = new Map(readdirSync(folder).map((entry) => [entry.replace(/\.git$/, ''), resolve(folder, entry)]));
  const rows = set ? readFileSync(set, 'utf8').trim().split(/\r?\n/) : [...clones.keys()];
  return limit.map(rows, async (row) => {
    const [name, , ...given] = row.split('\t');
    const path = clones.get(name);
    if (!path) throw new Error(`${folder} has no clone of ${name}`);
    const tags = (await git(path, 'tag', '--sort=version:refname')).split('\n');
    const [from, to] = set ? given : tags.filter((tag) => /^v?\d+(\.\d+)+$/.test(tag)).slice(-2);
    if (!to) throw new Error(`${path} has fewer than two release tags; choose clones and tags with --set`);
    return describe(name, path, from, to);
  });
}

/** One upstream from a fast-import stream that makes the tags v1 and v2. */
async function fromStream(name, input) {
  const path = join(dir, 'upstreams', `${name}.git`);
  mkdirSync(path, { recursive: true });
  await git(path, 'init', '-q', '--bare', '--template=', '-b', 'main');
  await run(path, ['git', 'fast-import', '--quiet'], { input });
  return describe(name, path, 'v1', 'v2');
}

function commit(number, files, tag) {
  const data = (text) => `data ${text.length}\n${text}\n`;
  const edits = Object.entries(files).map(([file, text]) => `M 100644 inline ${file}\n${data(text)}`);
  const header = `commit refs/heads/main\ncommitter bench <bench@example.org> ${1.5e9 + number * 3600} +0000\n`;
  return `${header}${data(`Change ${number}`)}${edits.join('')}\n${tag ? `reset refs/tags/${tag}\nfrom refs/heads/main\n\n` : ''}`;
}

/** 20,000 commits, with the last ten between the two releases. */
export function deepHistory() {
  const tags = { 19989: 'v1', 19999: 'v2' };
  const commits = Array.from({ length: 20_000 }, (_, number) => commit(number, { 'a.c': `${number}\n` }, tags[number]));
  return fromStream('deep', commits);
}

/** 20 MB that does not compress, in 500 files, beside the folder `small`. */
export function oneSmallFolder() {
  const large = Array.from({ length: 500 }, (_, number) => [`large/${number}`, randomBytes(40_000).toString('base64')]);
  const first = commit(0, { ...Object.fromEntries(large), 'small/a.c': '1\n' }, 'v1');
  return fromStream('large', [first, commit(1, { 'small/a.c': '2\n' }, 'v2')]);
}

/** One source file, and a licence that differs from every other package's in its last line. */
export function withLicence(name, licence) {
  const first = commit(0, { LICENSE: `${licence}\nCopyright (c) ${name}\n`, 'a.c': `${name} 1\n` }, 'v1');
  return fromStream(name, [first, commit(1, { 'a.c': `${name} 2\n` }, 'v2')]);
}
