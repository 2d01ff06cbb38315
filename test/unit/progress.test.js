import { expect, test } from 'vitest';
import { renderProgress } from '../../src/cli/views/progress.js';

const packages = (count, text) => Array.from({ length: count }, (_, number) => ({ name: `p${number}`, text }));
const phase = (state) => ({
  title: 'Fetching',
  status: '',
  total: 30,
  done: 4,
  running: new Set(),
  failed: [],
  ...state,
});

test('a short window shows failures first, and counts what does not fit', () => {
  const state = phase({ running: new Set(packages(16, 'fetching, 1.2 MiB')), failed: packages(5, 'no\nmore') });
  expect(renderProgress(state, 80, 3)).toEqual({
    heading: 'Fetching: 4 of 30 done, 5 failed, 15 more under way',
    failed: ['p0: no', 'p1: no'],
    running: ['p0  fetching, 1.2 MiB'],
  });
});

test("a line fits the window, and holds neither a secret nor upstream's control characters", () => {
  const text = `\x1b[2J https://me:secret@example.org/${'x'.repeat(100)}`;
  const [line] = renderProgress(phase({ failed: [{ name: 'lib', text }] }), 60, 5).failed;
  expect(line).toBe('lib: \\x1b[2J https://example.org/xxxxxxxxxxxxxxxxxx…');
});
