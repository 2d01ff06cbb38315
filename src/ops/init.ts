import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifestIn } from '../state/find-manifest.js';
import { EspalierError } from '../support/errors.js';
import type { CommonOptions } from './options.js';
import { type Frontend, inWorkspace } from './session.js';

const STARTER = `# Third-party code kept in this repository. After an edit, run "espalier plan", then "espalier apply".
directory: vendor

packages:
  # fmt: github:fmtlib/fmt
  # zlib:
  #   remote: https://github.com/madler/zlib
  #   version: ^1.3
  #   exclude: [contrib/, test/]
`;

/** Writes a starter manifest, and returns its path. */
export function init(options: CommonOptions & Frontend & { emacs?: boolean }): Promise<string> {
  return inWorkspace(options, async ({ cwd, runtime }) => {
    const existing = manifestIn(cwd);
    if (existing)
      throw new EspalierError('manifest-exists', `${existing} already exists`, ['Edit it, then run "espalier plan".']);
    const file = join(cwd, 'espalier.yaml');
    const starter = options.emacs
      ? await (await import('../ecosystems/emacs/starter.js')).emacsStarter(runtime, cwd)
      : STARTER;
    writeFileSync(file, starter, { flag: 'wx' });
    return file;
  });
}
