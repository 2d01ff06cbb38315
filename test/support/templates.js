import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const GIT_ENV = {
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_DATE: '1750000000 +0000',
  GIT_COMMITTER_DATE: '1750000000 +0000',
};

/** Starting a process costs far more than copying a folder, so common fixtures are made once in a run. */
export default function setup(project) {
  const templates = fs.mkdtempSync(join(tmpdir(), 'espalier-templates-'));
  const cwd = join(templates, 'host');
  fs.mkdirSync(cwd);
  fs.writeFileSync(join(cwd, 'README.md'), 'A project\n');
  const git = (...args) =>
    execFileSync('git', args, { cwd, env: { PATH: process.env.PATH, HOME: templates, ...GIT_ENV } });
  git('init', '-q', '-b', 'main', '--template=');
  git('add', '.');
  git('-c', 'user.name=Test User', '-c', 'user.email=user@example.org', 'commit', '-qm', 'Start');
  project.provide('templates', templates);
  return () => fs.rmSync(templates, { recursive: true, force: true });
}
