import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fingerprintOf, likeness } from '../../src/content/likeness.ts';
import { objectId } from '../../src/git/plumbing/scratch-repo.ts';
import { settingsToFollow } from '../../src/plan/decide/follow-move.ts';
import { isAtHome, locate } from '../../src/plan/decide/locate.ts';
import { describePackage } from '../../src/plan/decide/sought.ts';

/** Ten lines that no other word's text has, with the first few replaced. */
const text = (word, edits = 0) =>
  Array.from({ length: 10 }, (_, line) => `${line < edits ? 'mine' : word.padEnd(4)} ${line}\n`).join('');
const sample = (content) => ({
  id: objectId('blob', Buffer.from(content)),
  fingerprint: fingerprintOf(Buffer.from(content)),
});
const [A, B, MAKE, GPL] = ['a', 'b', 'make', 'gpl'].map((word) => text(word));
const OWN = text('own');
const PRISTINE = { 'a.c': A, 'b.c': B, Makefile: MAKE, LICENSE: GPL };
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/**
 * A package that the lock has in `u`. `earlier` are the host's files when it was last there, if history knows.
 * `replaced` were deleted and made anew.
 */
function evidence({ host, pristine = PRISTINE, lock = {}, manifest = {}, earlier, replaced = [] }) {
  const entry = { path: 'u', ...lock, owned: lock.shared && (lock.owned ?? Object.keys(pristine)) };
  const { path = entry.path, ...filter } = { shared: lock.shared, files: lock.files, ...manifest };
  const spec = { path, filter };
  const { locked, declared, fileNamed } = describePackage('', entry, spec);
  const arrivals = new Set(Object.keys(host).filter((file) => !(file in (earlier ?? {}))));
  const formerNames = Object.keys(earlier ?? {}).flatMap((file) => /^u\/(.*)/.exec(file)?.[1] ?? []);
  const files = [...new Set([...Object.keys(pristine), ...formerNames])].map((name) => {
    const file = fileNamed(name);
    const last = earlier?.[file.home] === host[file.home] ? undefined : earlier?.[file.home];
    return {
      ...file,
      pristine: name in pristine ? sample(pristine[name]) : undefined,
      last: last === undefined ? undefined : { sample: sample(last), arrivals },
      isReplaced: replaced.includes(name),
    };
  });
  const listing = new Map(Object.entries(host).map(([file, content]) => [file, { sample: sample(content) }]));
  return { sought: { locked, declared, files }, listing, entry, spec };
}

function located(given) {
  const { sought, listing } = evidence(given);
  const location = locate(sought, listing);
  return { ...location, paths: [...location.places.values()].sort() };
}

const SHARED = { shared: true };

describe('likeness', () => {
  test.each([
    ['half of the lines kept', text('a', 5), 0.5],
    ['fewer than half kept', text('a', 6), 0],
    ['other line ends', A.replaceAll('\n', '\r\n'), 1],
    ['twice the size', A + B, 0.5],
    ['more than twice the size', A + B + OWN, 0],
  ])('%s', (_, other, expected) => expect(likeness(sample(A), sample(other))).toBe(expected));

  test('a carriage return in a binary file is content', () => {
    expect(likeness(sample('\0\n'.repeat(9)), sample('\0\r\n'.repeat(9)))).toBe(0);
  });

  test('a long line is compared in pieces', () => {
    const minified = text('a').repeat(30).replaceAll('\n', ';');
    expect(likeness(sample(`${minified}x`), sample(`${minified}y`))).toBeGreaterThan(0.9);
  });

  test('is the same both ways, and whatever the line ends', () => {
    const file = fc.array(fc.constantFrom('a\n', 'bb\n', 'ccc\n', '\n'), { minLength: 1 }).map((all) => all.join(''));
    fc.assert(
      fc.property(file, file, (one, other) => {
        expect(likeness(sample(other.replaceAll('\n', '\r\n')), sample(one))).toBe(
          likeness(sample(one), sample(other)),
        );
      }),
      { seed: 3 },
    );
  });
});

describe('a package with a folder of its own', () => {
  const home = under('u', PRISTINE);

  test.each([
    ['as it came', { host: home }],
    ['wholly rewritten', { host: { 'u/a.c': OWN } }],
    ['with a file renamed in it', { host: { 'u/a.cpp': A, 'u/b.c': B } }],
    ['with its only file renamed', { pristine: { 'a.c': A }, host: { 'u/a.cpp': A } }],
    ['with most files moved to a folder inside it', { host: { 'u/src/a.c': A, 'u/src/b.c': B, 'u/Makefile': MAKE } }],
    ['with one file moved out', { host: { 'src/a.c': A, 'u/b.c': B, 'u/Makefile': MAKE } }],
    ['with half of its files moved out', { host: { 'src/a.c': A, 'u/b.c': B } }],
    ['pruned, beside a second copy', { host: { 'u/a.c': A, ...under('old', PRISTINE) } }],
    [
      'rewritten, beside an older copy',
      { pristine: { 'a.c': A }, host: { 'u/a.c': OWN, 'old/a.c': A }, earlier: { 'u/a.c': A, 'old/a.c': A } },
    ],
    ['that the manifest is yet to move', { host: { ...home, 'src/main.c': OWN }, manifest: { path: 'src' } }],
  ])('is present %s', (_, given) => expect(located(given).kind).toBe('present'));

  test.each([
    ['with nothing like it', { 'src/main.c': OWN }],
    ['beside files that have only its names', { 'src/a.c': OWN, 'src/b.c': OWN, 'src/Makefile': OWN }],
    ['beside an equal licence', { LICENSE: GPL }],
  ])('is missing %s', (_, host) => expect(located({ host }).kind).toBe('missing'));

  test.each([
    ['empty files', { '__init__.py': '' }],
    ['dot files', { '.gitignore': B }],
  ])('is not found by its %s', (_, common) => {
    expect(located({ pristine: { 'a.c': A, ...common }, host: under('src', common) }).kind).toBe('missing');
  });

  test('is found by its dot files if it has no other', () => {
    expect(located({ pristine: { '.vimrc': A }, host: { 'home/.vimrc': A } }).folder).toBe('home');
  });

  test.each([
    ['whole', under('ext', PRISTINE), 'ext'],
    ['edited, with other line ends', { 'ext/a.c': text('a', 2).replaceAll('\n', '\r\n') }, 'ext'],
    ['renamed', { 'ext/one.cpp': A, 'ext/two.cpp': B }, 'ext'],
    ['into itself', under('u/inner', PRISTINE), 'u/inner'],
    ['to the top', { 'a.c': A, 'b.c': B }, '.'],
    ['but for a remnant', { 'ext/a.c': A, 'ext/b.c': B, 'u/Makefile': MAKE }, 'ext'],
    ['to where most of it is', { 'ext/a.c': A, 'ext/b.c': B, 'docs/a.c': A }, 'ext'],
  ])('has moved %s', (_, host, folder) => {
    expect(located({ host })).toMatchObject({ kind: 'moved', folder, isFollowed: false });
  });

  test('is ambiguous where two folders are as like it', () => {
    const host = { ...under('one', PRISTINE), ...under('two', PRISTINE) };
    expect(located({ host })).toMatchObject({
      kind: 'ambiguous',
      folder: 'one',
      rivals: [expect.stringMatching(/^two/)],
    });
    expect(located({ host, manifest: { path: 'two' } })).toMatchObject({
      kind: 'moved',
      folder: 'two',
      isFollowed: true,
    });
  });

  test('is followed with the files that the user had added or rewritten, which history shows', () => {
    const files = { ...PRISTINE, 'a.c': text('a', 9), 'own.c': OWN };
    const given = { host: under('ext', files), manifest: { path: 'ext' } };
    expect(located({ ...given, earlier: under('u', files) })).toMatchObject({ isFollowed: true, added: ['ext/own.c'] });
    expect(located(given)).toMatchObject({ isFollowed: false, others: ['ext/a.c', 'ext/own.c'] });
  });

  test('takes the folder that the manifest names from a twin that is less like it', () => {
    const given = { pristine: { 'a.c': A }, manifest: { path: 'v' } };
    expect(located({ ...given, host: { 'u/a.c': text('a', 3), 'v/a.c': text('a', 1) } }).kind).toBe('moved');
    expect(located({ ...given, host: { 'u/a.c': text('a', 1), 'v/a.c': text('a', 1) } }).kind).toBe('present');
  });

  describe("that was moved in among the user's files", () => {
    const own = { 'src/Makefile': OWN, 'src/LICENSE': GPL };
    const given = { host: { ...own, 'src/a.c': A, 'src/b.c': B }, earlier: { ...own, ...home } };

    test('is not followed as a folder', () => {
      expect(located({ ...given, manifest: { path: 'src' } })).toMatchObject({
        isFollowed: false,
        others: Object.keys(own),
      });
    });

    test("keeps a file that had been renamed in its folder as upstream's", () => {
      const host = { ...own, 'src/a.cpp': A };
      const location = located({ host, earlier: { ...own, 'u/LICENSE': GPL, 'u/a.cpp': A } });
      expect(location.places).toEqual(new Map([['a.c', 'src/a.cpp']]));
    });

    test('is followed as shared files, without namesakes, even equal ones that were there before', () => {
      const location = located({ ...given, manifest: { path: 'src', shared: true } });
      expect(location).toMatchObject({ isFollowed: true, paths: ['src/a.c', 'src/b.c'] });
    });
  });

  test('is found where most of it was copied before it was deleted, and not where one file was', () => {
    const copy = under('ext', PRISTINE);
    expect(located({ host: copy, earlier: { ...home, ...copy } }).kind).toBe('moved');
    expect(located({ host: { 'ext/a.c': A }, earlier: { ...home, 'ext/a.c': A } }).kind).toBe('missing');
  });
});

describe('a shared package', () => {
  const pristine = { 'a.c': A, 'b.c': B };
  const renamed = { pristine, lock: SHARED, host: { 'u/a.cpp': text('a', 1), 'u/b.c': B } };

  test('stops at a renamed file, and follows it once the manifest does', () => {
    expect(located(renamed)).toMatchObject({ kind: 'moved', isFollowed: false, paths: ['u/a.cpp', 'u/b.c'] });
    expect(located({ ...renamed, manifest: { files: { 'a.c': 'a.cpp', 'b.c': './' } } }).isFollowed).toBe(true);
  });

  test('does not follow a file to one that only has the declared name', () => {
    const given = {
      ...renamed,
      host: { 'u/a.cpp': OWN, 'u/b.c': B },
      manifest: { files: { 'a.c': 'a.cpp', 'b.c': './' } },
    };
    expect(located(given)).toMatchObject({ kind: 'present', paths: ['u/b.c'] });
  });

  test.each([{ exclude: ['/a.c'] }, { files: { 'b.c': './' } }])('lets a file go under %j', (manifest) => {
    expect(located({ ...renamed, manifest }).kind).toBe('present');
  });

  test("sees a rename through a new file of the user's under the old name", () => {
    const host = { ...renamed.host, 'u/a.c': OWN };
    expect(located({ ...renamed, host, earlier: under('u', pristine) }).paths).toEqual(['u/a.cpp', 'u/b.c']);
  });

  test.each([
    ['keeps a deleted file', { host: { 'u/b.c': B } }, ['a.c', 'b.c']],
    ['keeps a rewritten file', { host: { 'u/a.c': OWN, 'u/b.c': B } }, ['a.c', 'b.c']],
    ['loses a file that was deleted and made anew', { host: { 'u/a.c': OWN, 'u/b.c': B }, replaced: ['a.c'] }, ['b.c']],
    ["gains a file that has upstream's content", { host: under('u', pristine), owned: ['b.c'] }, ['a.c', 'b.c']],
    [
      "does not gain a file that has only upstream's name",
      { host: { 'u/a.c': OWN, 'u/b.c': B }, owned: ['b.c'] },
      ['b.c'],
    ],
    ['does not seek a file that it has given up', { host: { 'u/a.cpp': A, 'u/b.c': B }, owned: ['b.c'] }, ['b.c']],
    [
      'loses a name that upstream does not have',
      { host: { ...under('u', pristine), 'u/x': OWN }, owned: ['a.c', 'b.c', 'x'] },
      ['a.c', 'b.c'],
    ],
  ])('%s', (_, { owned, ...given }, expected) => {
    expect(located({ pristine, lock: { shared: true, owned }, ...given }).owned).toEqual(expected);
  });

  test('does not gain a licence for being equal', () => {
    const lock = { shared: true, owned: ['a.c'] };
    expect(
      located({ pristine: { 'a.c': A, LICENSE: GPL }, lock, host: { 'u/a.c': A, 'u/LICENSE': GPL } }).owned,
    ).toEqual(['a.c']);
  });
});

describe('the settings that follow a move', () => {
  const pristine = { 'a.c': A, 'b.c': B };

  function settingsFor(given) {
    const { sought, listing, entry, spec } = evidence({ pristine, ...given });
    const project = {
      root: '/top',
      cwd: given.cwd ?? '/top',
      folder: '',
      manifest: { packages: new Map([['u', spec]]) },
    };
    return settingsToFollow(project, { name: 'u', entry, move: locate(sought, listing) }).map((words) =>
      words.slice(1),
    );
  }

  test.each([
    [{ host: under('ext', pristine) }, ['path ext']],
    [{ host: under('ext', pristine), cwd: '/top/docs' }, ['path ../ext']],
    [{ host: { ...under('src', pristine), 'src/main.c': OWN } }, ['shared true', 'path src']],
    [{ host: { 'src/a.cpp': A, 'src/b.c': B, 'src/main.c': OWN } }, ['shared true', 'files ./ a.c=a.cpp', 'path src']],
    [{ host: under('src', pristine), lock: SHARED }, ['path src']],
    [{ host: { 'u/a.cpp': A, 'u/b.c': B }, lock: SHARED }, ['files ./ a.c=a.cpp']],
    [
      { host: { 'u/a.cpp': A, 'u/b.c': B }, lock: { shared: true, files: { 'x/a.c': './', 'b.c': './' } } },
      ['files x/a.c=a.cpp b.c'],
    ],
    [{ host: { 'inc/a.c': A, 'u/b.c': B }, lock: SHARED }, ['files ./=u/ a.c=inc/a.c', 'path .']],
  ])('%#', (given, expected) => {
    expect(settingsFor(given).map((words) => words.join(' '))).toEqual(expected);
  });

  test('always lead out', () => {
    const place = (name) =>
      fc.tuple(fc.constantFrom('u/', 'u/in/', 'src/', 'src/in/', ''), fc.constantFrom(name, `${name}pp`));
    fc.assert(
      fc.property(place('a.c'), place('b.c'), fc.boolean(), (first, second, shared) => {
        const host = { [first.join('')]: A, [second.join('')]: B, 'src/main.c': OWN, 'espalier.yaml': GPL };
        const given = { pristine, host, lock: { shared: shared || undefined } };
        fc.pre(located(given).kind === 'moved');
        const values = Object.fromEntries(settingsFor(given).map(([key, ...words]) => [key, words]));
        const files = values.files && Object.fromEntries(values.files.map((word) => `${word}=./`.split('=')));
        const manifest = { path: values.path?.[0], shared: Boolean(values.shared) || shared || undefined, files };
        expect(located({ ...given, manifest }).isFollowed).toBe(true);
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});

describe('whatever the host holds', () => {
  const paths = ['u', 'src', 'u/in'].flatMap((folder) =>
    [...Object.keys(PRISTINE), 'x'].map((name) => `${folder}/${name}`),
  );
  const host = fc.dictionary(fc.constantFrom(...paths), fc.constantFrom(A, text('a', 2), B, MAKE, GPL, OWN));
  const shared = fc.constantFrom(true, undefined);
  const cases = fc.record({
    host,
    lock: fc.record({ shared }),
    manifest: fc.record({ shared, path: fc.constantFrom('u', 'src') }),
  });
  const holds = (rule) => fc.assert(fc.property(cases, rule), { seed: 2, numRuns: 300 });

  test('a file away from home is never taken for its name, and never taken twice', () => {
    holds((given) => {
      const { places, paths: taken } = located(given);
      for (const [name, path] of places)
        if (path !== `u/${name}`) expect(likeness(sample(PRISTINE[name]), sample(given.host[path]))).toBeGreaterThan(0);
      expect(new Set(taken).size).toBe(taken.length);
    });
  });

  test('a package is never missing while one of its own files is there', () => {
    holds((given) => {
      if (Object.entries(given.host).some(([path, content]) => [A, B].includes(content) && !/^u\/[^/]*$/.test(path)))
        expect(located(given).kind).not.toBe('missing');
    });
  });

  test('the order of the listing does not matter', () => {
    holds((given) => {
      const { kind, paths: taken } = located({
        ...given,
        host: Object.fromEntries(Object.entries(given.host).reverse()),
      });
      expect(located(given)).toMatchObject({ kind, paths: taken });
    });
  });

  test('no search is needed for a package that is at home', () => {
    holds(({ host: files, lock }) => {
      const { sought, listing } = evidence({ host: files, lock });
      if (isAtHome(sought, new Map([...listing].filter(([path]) => path.startsWith('u/')))))
        expect(locate(sought, listing).kind).toBe('present');
    });
  });
});
