import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { VersionChooser } from '../sources/chooser.js';
import { EspalierError, messageOf } from '../support/errors.js';

/** The version chooser that a JavaScript file exports, by default or as `chooseVersion`. */
export async function loadController(file: string | undefined): Promise<VersionChooser | undefined> {
  if (file === undefined) return undefined;
  const hint =
    'It must be a JavaScript module whose default export is a function: ({ versions, suggested }) => suggested';
  const loaded: Record<string, unknown> = await import(pathToFileURL(resolve(file)).href).catch((error) => {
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
