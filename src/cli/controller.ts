import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { VersionChooser } from '../sources/chooser.js';
import { EspalierError, messageOf } from '../support/errors.js';

/** `import()`, handed in by the launcher: a script that runs from saved bytecode has none of its own. */
declare function importModule(url: string): Promise<Record<string, unknown>>;

/** The version chooser that a JavaScript file exports, by default or as `chooseVersion`. */
export async function loadController(file: string | undefined): Promise<VersionChooser | undefined> {
  if (file === undefined) return undefined;
  const hint =
    'It must be a JavaScript module whose default export is a function: ({ versions, suggested }) => suggested';
  const loaded = await importModule(pathToFileURL(resolve(file)).href).catch((error) => {
    throw new EspalierError('controller-failed', `the controller ${file} cannot be loaded: ${messageOf(error)}`, [
      hint,
    ]);
  });
  const chooser = [
    loaded.default,
    loaded.chooseVersion,
    (loaded.default as Record<string, unknown> | undefined)?.chooseVersion,
  ].find((value) => typeof value === 'function');
  if (chooser) return chooser as VersionChooser;
  throw new EspalierError('controller-failed', `the controller ${file} exports no function`, [hint]);
}
