import type { Manifest } from '../state/manifest.js';
import type { Ecosystem } from './ecosystem.js';

export async function ecosystemOf(manifest: Manifest): Promise<Ecosystem> {
  return manifest.ecosystem === 'emacs' ? (await import('./emacs/emacs.js')).emacsEcosystem(manifest) : {};
}
