import { expect, test } from 'vitest';
import { describeProposal } from '../../src/cli/views/proposal.js';

function story(name, more = {}, remote = `https://github.com/o/${name}`) {
  const entry = (version) => ({ method: 'git', remote, version, commit: 'c'.repeat(40), path: name, tree: version });
  const change = { action: 'upgrade', name, from: entry('v1.0'), to: entry('v1.1'), conflicts: [] };
  return { change, edits: [], ...more };
}

test.each([
  ['https://github.com/o/lib.git', 'https://github.com/o/lib/compare/v1.0...v1.1'],
  ['git@codeberg.org:o/lib', 'https://codeberg.org/o/lib/compare/v1.0...v1.1'],
  ['ssh://git@github.com:22/o/lib', 'https://github.com/o/lib/compare/v1.0...v1.1'],
  ['ssh://git@ssh.github.com:443/o/lib', 'https://github.com/o/lib/compare/v1.0...v1.1'],
  ['http://gitlab.example:8080/o/lib', 'http://gitlab.example:8080/o/lib/-/compare/v1.0...v1.1'],
  ['salsa.debian.org:o/lib', 'https://salsa.debian.org/o/lib/-/compare/v1.0...v1.1'],
  ['https://gitlab.com/o/sub/lib', 'https://gitlab.com/o/sub/lib/-/compare/v1.0...v1.1'],
])('%s has a compare link', (remote, link) => {
  expect(describeProposal('lib', [story('lib', {}, remote)], []).body).toContain(`(${link})`);
});

test("upstream's text notifies no one, links nothing and stays text", () => {
  const text = 'Fix #12, GH-13 and o/r#14 for @alice <img src=x> https://github.com/o/r/issues/15';
  const changelog = { file: 'NEWS', gained: ['```', text] };
  const { body } = describeProposal('lib', [story('lib', { subjects: [text], changelog })], []);
  expect(body).not.toMatch(/@alice|#1[24]|GH-13|issues\/15/);
  expect(body.replace(/^(`{4,})text\n.*?^\1$/ms, '')).not.toMatch(/(?<!\\)<img/);
});

test.each([1, 30, 2000])("the body for %i packages fits GitHub's limit", (count) => {
  const many = Array.from({ length: 300 }, (_, index) => `${index} ${'é@x_'.repeat(100)}`);
  const long = { subjects: many, changelog: { file: 'NEWS', gained: many } };
  const stories = Array.from({ length: count }, (_, index) => story(`lib${index}`, index < 30 ? long : {}));
  const { title, body } = describeProposal('all', stories, []);
  expect(Buffer.byteLength(body)).toBeLessThan(65_536);
  expect(body).toContain('more');
  expect(title.length).toBeLessThan(256);
});
