import { describe, expect, test } from 'vitest';
import { MANIFEST_RULES } from '../../src/ops/wiring.ts';
import { expandTargets } from '../../src/resolve/expand-targets.ts';
import { resolvePackages } from '../../src/resolve/resolve-packages.ts';
import { parseManifest } from '../../src/state/manifest/parse-manifest.ts';
import { silentReporter } from '../../src/support/runtime.ts';

const remote = (name) => `https://example.org/${name}`;
const locked = (name, fields) => [
  name,
  { method: 'git', remote: remote(name), path: `vendor/${name}`, version: 'v1.0', commit: name, tree: name, ...fields },
];

function project(packages, entries, top = {}) {
  const declared = Object.entries(packages).map(([name, fields]) => [name, { remote: remote(name), ...fields }]);
  const text = JSON.stringify({ ...top, packages: Object.fromEntries(declared) });
  const lock = new Map(entries);
  return { lock, manifest: parseManifest(Buffer.from(text), { file: 'm', folder: '', rules: MANIFEST_RULES, lock }) };
}

/** Resolves with no means to reach a remote, so that whatever succeeds was decided from the data. */
async function resolve({ manifest, lock }, targets) {
  const warnings = [];
  const context = {
    sources: MANIFEST_RULES.methods,
    runtime: { jobs: 1, reporter: silentReporter },
    ecosystemOf: async () => ({}),
    warn: (warning) => warnings.push(warning),
  };
  const request = { manifest, lock, committed: new Map(), targets: expandTargets(targets, { manifest, lock }) };
  return { ...(await resolvePackages(context, { ...request, upgrade: false })), warnings };
}

describe('the lock decides', () => {
  test.each([
    ['no constraint', {}],
    ['a range that it meets', { version: '^1.0' }],
    ['its exact version', { version: '1.0' }],
  ])('under %s', async (_, fields) => {
    const state = project({ a: fields }, [locked('a')]);
    expect((await resolve(state)).desired).toEqual(state.lock);
  });

  test('the version of a package whose path has changed', async () => {
    const { desired } = await resolve(project({ a: { path: 'ext' } }, [locked('a')]));
    expect(desired.get('a')).toMatchObject({ path: 'ext', version: 'v1.0', tree: 'a' });
  });
});

describe('a package goes', () => {
  test('when it leaves the manifest', async () => {
    const { desired, reasons } = await resolve(project({}, [locked('a')]));
    expect(desired.size).toBe(0);
    expect(reasons.get('a')).toBe('no longer in the manifest');
  });

  test('when its group is disabled', async () => {
    const groups = { g: { packages: ['a'], enabled: false } };
    expect((await resolve(project({ a: {} }, [locked('a')], { groups }))).reasons.get('a')).toBe(
      'its groups are disabled',
    );
  });

  test('unless another requires it', async () => {
    const requires = { b: '*' };
    const { desired } = await resolve(project({ a: { requires } }, [locked('a', { requires }), locked('b')]));
    expect(desired.get('b').dependency).toBe(true);
  });

  test('unless it is no target', async () => {
    const { desired } = await resolve(project({ a: {} }, [locked('a'), locked('b')]), ['a']);
    expect([...desired.keys()]).toEqual(['a', 'b']);
  });
});

describe('a minimum that the lock records as unmet', () => {
  const requires = { b: '2.0' };
  const entries = [locked('a', { requires }), locked('b')];

  test('is a warning', async () => {
    const { warnings } = await resolve(project({ a: { requires }, b: {} }, entries));
    expect(warnings).toMatchObject([{ code: 'min-version', package: 'b' }]);
  });

  test('is an error where it is enforced', async () => {
    const state = project({ a: { requires }, b: {} }, entries, { policy: { 'enforce-min-version': true } });
    await expect(resolve(state)).rejects.toThrow('a needs b >= 2.0');
  });

  test("is a warning again where the package's own setting says so", async () => {
    const packages = { a: { requires, 'enforce-min-version': false }, b: {} };
    const state = project(packages, entries, { policy: { 'enforce-min-version': true } });
    expect((await resolve(state)).warnings).toHaveLength(1);
  });
});

describe('targets', () => {
  const state = project({ a: {}, b: {} }, [locked('a', { provides: { inner: {} } })], { groups: { both: ['a', 'b'] } });

  test('a group stands for its members', () => {
    expect([...expandTargets(['both'], state)]).toEqual(['a', 'b']);
  });

  test('a library stands for the package that provides it', () => {
    expect(expandTargets(['inner'], state)).toContain('a');
  });

  test('an unknown name gets a suggestion', () => {
    expect(() => expandTargets(['bith'], state)).toThrow('did you mean "both"');
  });
});
