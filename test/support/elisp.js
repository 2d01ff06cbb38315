import { site } from './archives.js';
import { World } from './world.js';

/** A library's source. */
export function library(name, { version, requires, body = '' } = {}) {
  const headers = [version && `;; Version: ${version}\n`, requires && `;; Package-Requires: (${requires})\n`]
    .filter(Boolean)
    .join('');
  return `;;; ${name}.el --- A library  -*- lexical-binding: t -*-\n\n${headers}\n;;; Code:\n\n${body}\n(provide '${name})\n;;; ${name}.el ends here\n`;
}

/** An Emacs configuration whose one archive is on loopback, and whose GitHub is the world's upstreams. */
export async function emacsWorld() {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  world.env.GIT_ALLOW_PROTOCOL = 'file';
  const archive = await site({ 'packages/archive-contents': '(1\n)' });
  const host = world.host();
  const list = (name, url, version = '1', { requires = '', commit } = {}) => {
    const extras = (url ? `(:url . "${url}")` : '') + (commit ? `(:commit . "${commit}")` : '');
    const entry = `(${name} . [(${version}) (${requires}) "Summary" single (${extras})])`;
    archive.files['packages/archive-contents'] = archive.files['packages/archive-contents'].replace(
      /\)$/,
      `${entry}\n)`,
    );
  };
  /** A repository with one library, listed in the archive. `releases` maps versions to requirements. */
  const publish = (name, releases = { '1.0': '' }) => {
    const upstream = world.upstream(`o/${name}`);
    upstream.issue = (version, requires) =>
      upstream.release(`v${version}`, { [`${name}.el`]: library(name, { version, requires }) });
    for (const [version, requires] of Object.entries(releases)) upstream.issue(version, requires);
    list(name, `https://github.com/o/${name}`);
    return upstream;
  };
  const declare = (packages, { emacs, ...top } = {}) =>
    host.manifest({
      ecosystem: 'emacs',
      emacs: { version: '28.2', archives: { melpa: `${archive.url}/packages/` }, mirrors: [], ...emacs },
      packages: Array.isArray(packages) ? Object.fromEntries(packages.map((name) => [name, null])) : packages,
      ...top,
    });
  return { world, host, archive, list, publish, declare };
}

export const source = (name, body) => ({ [`${name}.el`]: library(name.replace(/.*\//, ''), { body }) });

/** A world whose archive has one package, `ink`, with a recipe if one is given. */
export async function withInk(files, recipe) {
  const context = await emacsWorld();
  const ink = context.publish('ink', {}).release('1.0', { ...source('ink'), ...files });
  if (recipe)
    context.archive.files['recipes.json'] = JSON.stringify({ ink: { fetcher: 'github', repo: 'o/ink', ...recipe } });
  return { ...context, ink };
}

export const versions = (host) =>
  Object.fromEntries(Object.entries(host.lock).map(([name, entry]) => [name, entry.version ?? entry.branch]));
