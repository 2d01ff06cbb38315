import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifestIn } from '../../state/manifest/find-manifest.js';
import { EspalierError } from '../../support/errors.js';
import type { CommonOptions } from '../options.js';
import { type Frontend, inWorkspace } from '../session.js';
import { ecosystemNamed } from '../wiring.js';

/** Writes a starter manifest, and returns its path. */
export function init(options: CommonOptions & Frontend & { ecosystem?: string }): Promise<string> {
  return inWorkspace(options, async ({ cwd, runtime }) => {
    const existing = manifestIn(cwd);
    if (existing)
      throw new EspalierError('manifest-exists', `${existing} already exists`, ['Edit it, then run "espalier plan".']);
    const file = join(cwd, 'espalier.yaml');
    const starter = await (await ecosystemNamed(options.ecosystem ?? 'generic')).starter(runtime, cwd);
    writeFileSync(file, starter, { flag: 'wx' });
    return file;
  });
}
