import { describe, expect, test } from 'vitest';
import { scopeSuffix } from '../../src/ops/propose/identity.ts';
import { reconcile } from '../../src/ops/propose/reconcile.ts';
import { readRequestMarks, withdrawnBody, withMarks } from '../../src/ops/propose/request-marks.ts';

const MAIN = { base: 'main', folder: '' };

function upgrade(to, { name = 'lib', from = 'v1', ...more } = {}) {
  const names = { plain: `espalier/${name}`, scoped: `espalier/${name}@main`, prefersPlain: true };
  const text = { title: `To ${to}`, body: `About ${to}\n` };
  return { kind: 'ready', name, names, digest: to, changes: [{ name, from, to }], includes: [], ...text, ...more };
}

function branch(digest, { name = 'lib', scope = MAIN, local, ...copy } = {}) {
  const remote = { commit: `at ${digest}`, digest, holdsWork: false, ...copy };
  return { name: `espalier/${name}`, identity: scope && { ...scope, name }, remote, local };
}

function request(to, state = 'open', { name = 'lib', scope = MAIN, ...more } = {}) {
  const { title, body, changes } = upgrade(to, { name });
  const place = { branch: `espalier/${name}`, base: scope.base, commit: `at ${to}`, identity: { ...scope, name } };
  return { number: 7, state, title, body, changes, isOwn: true, isWithdrawn: false, ...place, ...more };
}

const WORK = { digest: undefined, holdsWork: true };
const FOREIGN = { isOwn: false, identity: undefined, changes: [] };
const RELEASE = { scope: { base: 'release', folder: '' } };

/** Each branch's fate, as "STATUS BRANCH: ACTIONS". */
function decide(situation) {
  const defaults = {
    scope: MAIN,
    wanted: [],
    upToDate: [],
    groups: ['all'],
    isPushing: true,
    branches: [],
    requests: [],
  };
  const { obsolete, proposals } = reconcile({ ...defaults, branchNames: { local: [], remote: [] }, ...situation });
  return [...obsolete, ...proposals].map(({ status = 'obsolete', branch: name, actions }) =>
    `${status} ${name.replace('espalier/', '')}: ${actions.map(({ kind }) => kind).join(' ')}`.trim(),
  );
}

describe('with an upgrade to v3', () => {
  const all = 'write-branch push open';
  test.each([
    ['nothing is there', [], [], `created lib: ${all}`],
    ['all is there', [branch('v3')], [request('v3')], 'unchanged lib:'],
    ['the forge has trimmed the body', [branch('v3')], [request('v3', 'open', { body: 'About v3' })], 'unchanged lib:'],
    ['opening failed', [branch('v3')], [], 'created lib: open'],
    ['editing failed', [branch('v3')], [request('v2')], 'updated lib: edit'],
    ['v2 is proposed', [branch('v2')], [request('v2')], 'updated lib: write-branch push edit'],
    ['v3 was closed', [branch('other notices')], [request('v3', 'closed')], 'declined lib:'],
    ['v3 was closed, and its branch deleted', [], [request('v3', 'closed')], 'declined lib:'],
    ['v3 was closed, and reopened', [branch('v3')], [request('v3', 'closed'), request('v3')], 'unchanged lib:'],
    ['v2 was closed', [branch('v2')], [request('v2', 'closed')], `updated lib: ${all}`],
    ['Espalier closed v3', [], [request('v3', 'closed', { isWithdrawn: true })], `created lib: ${all}`],
    ['v3 was closed for another base', [], [request('v3', 'closed', RELEASE)], `created lib: ${all}`],
    ['v3 was merged, and reverted', [branch('v3')], [request('v3', 'merged')], `updated lib: ${all}`],
    ['someone has added to v2', [branch('v2', WORK)], [request('v2')], 'kept lib:'],
    ['their work was squashed', [branch('v2', WORK)], [request('v2', 'merged')], `updated lib: ${all}`],
    ['they went on after the squash', [branch('more', WORK)], [request('v2', 'merged')], 'kept lib:'],
    ['their work is local', [branch('v2', { local: { commit: 'x', ...WORK } })], [request('v2')], 'kept lib:'],
    ['it is checked out', [branch('v2', { local: { commit: 'x', isCheckedOut: true } })], [], 'kept lib:'],
    ["the branch is a person's", [branch('x', { scope: null, ...WORK })], [], 'kept lib:'],
    ['a person opened one for v2', [branch('v2')], [request('v2', 'open', FOREIGN)], 'kept lib:'],
    ['a person opened one for v3', [branch('v3')], [request('v3', 'open', FOREIGN)], 'unchanged lib:'],
    ["the name is another base's", [branch('v2', RELEASE)], [], `created lib@main: ${all}`],
    [
      'its pull request went to another base',
      [branch('v2')],
      [request('v2', 'open', RELEASE)],
      `created lib@main: ${all}`,
    ],
    [
      'its scoped name went there too',
      [branch('v2', RELEASE)],
      [request('v2', 'open', { ...RELEASE, branch: 'espalier/lib@main' })],
      'kept lib@main:',
    ],
  ])('where %s', (_, branches, requests, expected) => {
    expect(decide({ wanted: [upgrade('v3')], branches, requests })).toEqual([expected]);
  });
});

describe('with a group', () => {
  const changes = ['lib', 'app'].map((name) => ({ name, from: 'v1', to: 'v2' }));
  const group = upgrade('v2', { name: 'all', changes, includes: ['lib', 'app'] });
  const ofGroup = (state) => request('v2', state, { name: 'all', changes });
  test.each([
    ['an open one has the upgrade already', [upgrade('v2')], [ofGroup('open')], ['unchanged all:']],
    ['an open one has an older upgrade', [upgrade('v3')], [ofGroup('open')], ['created lib: write-branch push open']],
    ['a closed one has declined it', [upgrade('v2')], [ofGroup('closed')], ['declined lib:']],
    [
      'each member was declined',
      [group],
      [request('v2', 'closed'), request('v2', 'closed', { name: 'app' })],
      ['declined all:'],
    ],
    ['one member was declined', [group], [request('v2', 'closed')], ['created all: write-branch push open']],
    ['a member is open', [group], [request('v2')], ['obsolete lib: close', 'created all: write-branch push open']],
  ])('where %s', (_, wanted, requests, expected) => {
    expect(decide({ wanted, requests })).toEqual(expected);
  });
});

describe('with an open proposal of v2', () => {
  const there = { branches: [branch('v2')], requests: [request('v2')] };
  const removed = 'obsolete lib: close delete-branch';
  const app = (more) => upgrade('v9', { name: 'app', includes: ['lib'], ...more });
  test.each([
    ['it is up to date', { upToDate: ['lib'] }, [removed]],
    ['it is removed', { declared: ['other'] }, [removed]],
    ['another package is the target', { upToDate: ['other'] }, []],
    ['a mirror may be behind', { declared: ['lib'] }, []],
    [
      'upstream is down',
      { declared: ['lib'], wanted: [upgrade('', { kind: 'failed', changes: [] })] },
      ['failed lib:'],
    ],
    ['v3 conflicts', { wanted: [upgrade('v3', { kind: 'conflict' })] }, ['conflict lib:']],
    [
      'v3 conflicts, and v2 is in',
      { wanted: [upgrade('v3', { kind: 'conflict', from: 'v2' })] },
      [removed, 'conflict lib:'],
    ],
    [
      'its conflict is being resolved',
      { wanted: [upgrade('v2', { kind: 'conflict' })], branches: [branch('v2', WORK)] },
      ['kept lib:'],
    ],
    ['a wider proposal has it', { wanted: [app()] }, [removed, 'created app: write-branch push open']],
    [
      'a wider proposal conflicts',
      { wanted: [app({ kind: 'conflict' })], declared: ['app', 'lib'] },
      ['conflict app:'],
    ],
    ['there is no forge', { upToDate: ['lib'], requests: undefined }, ['obsolete lib:']],
    ['it holds work', { upToDate: ['lib'], branches: [branch('v2', WORK)] }, ['obsolete lib:']],
    ["it is another manifest's", { declared: [], scope: { base: 'main', folder: 'web' } }, []],
    ['deleting failed', { upToDate: ['lib'], requests: [request('v2', 'closed')] }, ['obsolete lib: delete-branch']],
  ])('where %s', (_, situation, expected) => {
    expect(decide({ ...there, ...situation })).toEqual(expected);
  });

  test('the limit counts what stays open, and holds back only new ones', () => {
    const others = ['a', 'b'].map((name) => upgrade('v2', { name }));
    const statuses = (situation) => decide({ ...there, limit: 2, ...situation }).map((line) => line.split(':')[0]);
    expect(statuses({ wanted: [...others, upgrade('v3')] })).toEqual(['created a', 'waiting b', 'updated lib']);
    expect(statuses({ wanted: others, upToDate: ['lib'] })).toEqual(['obsolete lib', 'created a', 'created b']);
  });
});

describe("a pull request's record", () => {
  const identity = { name: 'my --> lib', folder: 'a b', base: 'main' };
  const changes = [{ name: 'my --> lib', from: '', to: 'main@1a&b' }];
  const footer = '`espalier propose` made this branch.\n';

  test("outlasts the forge's editor and a closing, and is not upstream's to write", () => {
    const body = withMarks(`<!-- espalier name=other -->\n${footer}`, identity, changes).replaceAll('\n', '\r\n');
    const marks = { identity: { name: identity.name, folder: 'a b' }, changes, isOwn: true, isWithdrawn: false };
    expect(readRequestMarks({ title: '', body })).toEqual(marks);
    const closed = withdrawnBody(withdrawnBody(body, 'first'), 'second');
    expect(readRequestMarks({ title: '', body: closed })).toEqual({ ...marks, isWithdrawn: true });
    expect(closed).not.toContain('first');
  });

  test('is read from the headings of an earlier release, and from the title alone where a person wrote the body', () => {
    const body = `## my\\_lib v1 → main@&#8288;1a\n\n\`\`\`text\n## 2.0 (2026)\n\`\`\`\n${footer}`;
    expect(readRequestMarks({ title: '', body })).toMatchObject({
      isOwn: true,
      changes: [{ name: 'my_lib', from: 'v1', to: 'main@1a' }],
    });
    expect(readRequestMarks({ title: 'Upgrade lib from v1 to v2', body: '## My notes' })).toMatchObject({
      isOwn: false,
      changes: [{ name: 'lib', from: 'v1', to: 'v2' }],
    });
  });
});

test('no two scopes share a suffix', () => {
  const scopes = [
    ['a/b', ''],
    ['a-b', ''],
    ['a+b', ''],
    ['a', 'b'],
    ['a', 'b/c'],
    ['a', 'b-c'],
  ];
  expect(new Set(scopes.map(([base, folder]) => scopeSuffix({ base, folder }))).size).toBe(scopes.length);
});
