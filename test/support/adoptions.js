import { parse } from 'yaml';
import { World } from './world.js';

/** Thirty lines that no other file has, with some replaced. */
export const text = (name, changes = {}) =>
  Array.from({ length: 30 }, (_, at) => `${changes[at + 1] ?? `${name} line ${at + 1}`}\n`).join('');
const REWRITE = Object.fromEntries([5, 6, 7, 8, 9, 10].map((line) => [line, `rewritten ${line}`]));
export const OLD = { a: text('a'), b: text('b'), h: text('h') };
export const NEW = { a: text('a', REWRITE), b: text('b', { 30: 'the fix' }), h: OLD.h };

/** 1.1.0 changes `a` much and `b` a little. */
export async function adoptionScene() {
  const world = new World();
  await world.reuse('adopt', () => {
    const first = { 'src/a.c': OLD.a, 'src/b.c': OLD.b, 'include/l.h': OLD.h, 'test/t.c': text('t'), LICENSE: 'MIT\n' };
    world.upstream('lib').release('v1.0.0', first).release('v1.1.0', { 'src/a.c': NEW.a, 'src/b.c': NEW.b });
    world.host();
  });
  return { world, lib: world.upstreamAt('lib'), host: world.repoAt('host') };
}

export const flat = ({ a, b, h }) => ({ 'deps/lib/a.c': a, 'deps/lib/b.c': b, 'deps/lib/l.h': h });
export const whole = ({ a, b, h }, path = 'vendor/lib') => ({
  [`${path}/src/a.c`]: a,
  [`${path}/src/b.c`]: b,
  [`${path}/include/l.h`]: h,
  [`${path}/test/t.c`]: text('t'),
  [`${path}/LICENSE`]: 'MIT\n',
});
export const entryOf = (host, name) => parse(host.read('espalier.yaml')).packages[name];

export const crlf = (content) => content.replaceAll('\n', '\r\n');
