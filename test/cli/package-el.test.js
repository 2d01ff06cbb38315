import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { emacsWorld, library, source, versions } from '../support/elisp.js';
import { emacs, hasEmacs } from '../support/emacs.js';

/** A package's folder as package.el leaves it. */
function inElpa(name, version, { requires = '', extras = '', text = library(name), folder = 'elpa' } = {}) {
  const files = {
    [`${name}-pkg.el`]: `;; Generated\n(define-package "${name}" "${version}" "Summary" '(${requires}) ${extras})`,
    [`${name}-autoloads.el`]: `(add-to-list 'load-path (directory-file-name (file-name-directory #$)))`,
    [`${name}.el`]: text,
  };
  return Object.fromEntries(
    Object.entries(files).map(([file, each]) => [`${folder}/${name}-${version}/${file}`, each]),
  );
}

describe.skipIf(!hasEmacs)('package.el, in real Emacs', () => {
  const LOADER = '(load (expand-file-name "vendor/espalier-load.el") nil t)';
  const SET_UP = `(setq package-user-dir (expand-file-name "elpa") package-directory-list nil
    package-quickstart-file (expand-file-name "quick.el") package-check-signature nil)`;

  /** top 1.0 is vendored. A local archive has a newer one, and two packages that need it. */
  async function configuration() {
    const { world, host, publish, declare } = await emacsWorld();
    publish('top');
    await declare(['top']).apply();
    const needs = { top: ['9 0', ''], user: ['1', '(top (1 0))'], eager: ['1', '(top (9 0))'] };
    const entries = Object.entries(needs).map(
      ([name, [version, more]]) => `(${name} . [(${version}) (${more}) "" single])`,
    );
    host.write({
      'archive/archive-contents': `(1 ${entries.join(' ')})`,
      'archive/top-9.0.el': library('top', { version: '9.0' }),
      'archive/user-1.el': library('user', { version: '1', requires: '(top "1.0")' }),
    });
    const archive = `(setq package-archives (list (cons "local" (expand-file-name "archive/"))))`;
    const run = (...forms) =>
      emacs(`(progn ${SET_UP} ${archive} ${forms.slice(0, -1).join(' ')} (prin1 ${forms.at(-1)}))`, {
        cwd: host.dir,
        env: world.env,
      });
    return { host, run };
  }

  test.each([
    ['before', `(require 'package) ${LOADER}`],
    ['and initialised before', `(package-initialize) ${LOADER}`],
    ['after', `${LOADER} (require 'package)`],
    ['and initialised after', `${LOADER} (package-initialize)`],
  ])('knows the versions and prefers the vendored copy when it is loaded %s', async (_, start) => {
    const { host, run } = await configuration();
    const answers = `(list (package-installed-p 'top) (package-installed-p 'top '(1 0)) (package-installed-p 'top '(1 1)))`;
    expect(run(start, answers)).toBe('(t t nil)');
    host.write({ ...inElpa('top', '9.0'), ...inElpa('other', '1.0') });
    const found = `(list (file-relative-name (locate-library "top")) (package-installed-p 'other '(1)) ${answers})`;
    expect(run(start, found)).toBe('("vendor/top/top.el" t (t t nil))');
  });

  test('installs no second copy, and deletes none', async () => {
    const { host, run } = await configuration();
    const refusal = (form) => `(condition-case problem ${form} (user-error (cadr problem)))`;
    const start = `${LOADER} (package-initialize) (package-refresh-contents)`;
    const attempts = [
      "(package-install 'eager)",
      "(package-install (cadr (assq 'top package-archive-contents)))",
      "(package-delete (cadr (assq 'top package-alist)) t)",
    ];
    const said = run(
      start,
      "(package-install 'top) (package-install 'user)",
      `(list ${attempts.map(refusal).join(' ')})`,
    );
    expect(said.match(/espalier \w+ top/g)).toEqual([
      'espalier upgrade top',
      'espalier upgrade top',
      'espalier remove top',
    ]);
    expect(['elpa/user-1', 'elpa/top-9.0', 'vendor/top'].filter((path) => host.has(path))).toEqual([
      'elpa/user-1',
      'vendor/top',
    ]);
  });

  test('is not loaded by the loader, whose packages outrank those of a quickstart file', async () => {
    const { host, run } = await configuration();
    host.write(inElpa('top', '9.0'));
    run("(require 'package)", '(package-quickstart-refresh)');
    const state = `(list (featurep 'package) (file-relative-name (locate-library "top")))`;
    expect(run(LOADER, '(package-activate-all)', state)).toBe('(nil "vendor/top/top.el")');
    run(LOADER, "(require 'package)", '(package-quickstart-refresh)');
    expect(host.read('quick.el')).not.toContain('top');
  });

  test('activates a package that requires a vendored one, though Emacs tried that before the loader', async () => {
    const { host, run } = await configuration();
    host.write(inElpa('user', '1', { requires: '(top "1.0")' }));
    expect(run('(package-activate-all)', LOADER, '(file-relative-name (locate-library "user"))')).toBe(
      '"elpa/user-1/user.el"',
    );
  });

  test('draws a warning if it has already loaded its own copy', async () => {
    const { host, run } = await configuration();
    host.write(inElpa('top', '9.0'));
    const warnings = '(with-current-buffer "*Warnings*" (buffer-string))';
    expect(run("(package-initialize) (require 'top)", LOADER, warnings)).toContain('shadows the vendored copy');
  });
});

describe('import', () => {
  const messagesOf = ({ warnings }, code) =>
    warnings.filter((each) => each.code === code).map((each) => each.package ?? each.message);

  test('locks what package.el has installed, and says what to do next', async () => {
    const { host, archive, publish, list } = await emacsWorld();
    const snapshot = (upstream, files) => {
      const commit = upstream.push(files);
      upstream.push({ later: '' });
      return commit;
    };
    const top = snapshot(publish('top', { '1.0': '(low "1.0")' }), { more: '' });
    const low = publish('low');
    const lowCommit = snapshot(low, source('low-extra'));
    const extraCommit = snapshot(low, { more: '' });
    list('low-extra', 'https://github.com/o/low');
    publish('tagged', { '1.0': '', '2.0': '' });
    publish('lost');
    const commit = (id) => `:commit "${id}"`;
    const edited = library('tagged', { body: '(mine)' });
    host.commit({
      '.gitignore': 'elpa/\ncustom.el\n',
      'init.el': `(setq package-archives '(("melpa" . "${archive.url}/packages/")))\n(package-refresh-contents)\n`,
    });
    host.write({
      'custom.el': "(custom-set-variables\n '(package-selected-packages\n   (quote (top tagged lost org))))",
      ...inElpa('top', '20200101.1', { extras: commit('0'.repeat(40)) }),
      ...inElpa('top', '20240101.1', { requires: '(low "1.0")', extras: commit(top) }),
      ...inElpa('low', '20240101.1', { requires: '(low-extra "0")', extras: commit(lowCommit) }),
      ...inElpa('low-extra', '20240102.1', { extras: commit(extraCommit) }),
      ...inElpa('tagged', '1.0', { text: edited }),
      ...inElpa('lost', '20150101.1'),
      ...inElpa('private', '1.0'),
    });
    const result = await host.json('import', '--yes');
    expect(parse(host.read('espalier.yaml'))).toMatchObject({ emacs: { files: 'recipe' }, policy: { build: true } });
    expect(parse(host.read('espalier.yaml')).packages).toEqual({
      lost: { update: 'unstable' },
      tagged: null,
      top: { update: 'unstable' },
    });
    expect(host.lock).toMatchObject({
      top: { commit: top },
      low: { commit: extraCommit, dependency: true },
      tagged: { version: 'v1.0' },
    });
    expect(messagesOf(result, 'other-version')).toEqual(['lost', 'low']);
    expect(messagesOf(result, 'not-imported')).toEqual(['private']);
    expect(messagesOf(result, 'edits-not-imported')).toEqual(['tagged']);
    expect(messagesOf(result, 'init-file')[0]).toMatch(
      /"vendor\/espalier-load.el".*package-refresh-contents at init.el:2/,
    );
    const { lock } = host;
    await host.ok('apply', '--yes', '--no-build');
    expect(host.lock).toEqual(lock);
    expect(host.read('elpa/tagged-1.0/tagged.el')).toBe(edited);
  });

  test('does not take a committed elpa/ for the place that a package has moved to', async () => {
    const { host, publish, declare } = await emacsWorld();
    publish('top');
    declare([]).commit(inElpa('top', '1.0', { text: library('top', { version: '1.0' }) }));
    await host.ok('import', '--yes');
    await host.ok('apply', '--yes', '--no-build');
    expect(host.files('vendor/top')).toEqual(['top.el']);
    expect(messagesOf(await host.json('rollback', '--yes'), 'nothing-to-roll-back')).toHaveLength(1);
  });

  test('takes a clone at its last pushed commit, on its branch, and names what was changed since', async () => {
    const { world, host, declare } = await emacsWorld();
    const upstream = world.upstream('o/own').release('v1.0', source('lisp/own'));
    const commit = upstream.push({ more: '' }, { branch: 'dev', from: 'v1.0' });
    declare([]).commit({ '.gitignore': 'elpa/\n' }).git('clone', '-q', '-b', 'dev', upstream.url, 'elpa/own');
    const clone = world.repoAt('host/elpa/own').commit(source('lisp/own', '(mine)'));
    clone.write({
      'own-pkg.el': '(define-package "own" "1.0" "" nil :kind vc :commit "unknown")',
      'own-autoloads.el': '',
    });
    const { warnings } = await host.json('import', '--yes');
    expect(host.lock.own).toMatchObject({ commit, branch: 'dev' });
    expect(warnings.find(({ code }) => code === 'edits-not-imported').files).toEqual(['elpa/own/lisp/own.el']);
  });

  test('finds a configuration among dotfiles, and a package that only its descriptor has an address for', async () => {
    const { world, host, archive } = await emacsWorld();
    const commit = world.upstream('o/rare').push(source('rare'));
    const init = `(setq package-archives '(("mine" . "${archive.url}/packages/")))`;
    host.commit({ '.config/emacs/init.el': init });
    const extras = `:url "https://github.com/o/rare" :commit "${commit}"`;
    host.write(inElpa('rare', '20240101.1', { extras, folder: '.config/emacs/elpa-29.1' }));
    await host.ok('import', '--yes');
    const configuration = world.repoAt('host/.config/emacs');
    expect(parse(configuration.read('espalier.yaml')).packages.rare.remote).toBe('https://github.com/o/rare');
    expect(versions(configuration)).toEqual({ rare: 'main' });
  });
});
