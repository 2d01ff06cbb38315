import { posix } from 'node:path';
import type { ImportFindings, Survey } from '../../adopt/found.js';
import { importSubmodules } from '../../adopt/importers/submodules.js';
import { parseConfigText } from '../../git/plumbing/gitmodules.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { isWithin } from '../../support/paths.js';

/** Imports submodules. If some are drones, as Borg calls its packages, the repository is an Emacs configuration. */
export async function importSubmodulesAndDrones(survey: Survey): Promise<ImportFindings> {
  const { scratchRepo, files, text } = survey;
  const { packages } = await importSubmodules(survey);
  if (packages.length === 0 || !files.has('.gitmodules')) return { packages };
  const config = await parseConfigText(scratchRepo.repo, Buffer.from(await text('.gitmodules')));
  const borg = new Map(config.filter(([key]) => key.startsWith('borg.')));
  // Borg needs no settings, but it is always one of its own drones.
  const own = packages.find(({ path, settings }) =>
    [path, String(settings.remote)].some((each) => remoteBasename(each) === 'borg'),
  );
  const hasInitFile = ['init.el', 'early-init.el'].some((file) => files.has(file));
  const isOwnDrone =
    own && (hasInitFile || /emacscollective/.test(String(own.settings.remote)) || own.path === 'lib/borg');
  const drones = borg.get('borg.drones-directory') ?? (own && isOwnDrone ? posix.dirname(own.path) : 'lib');
  const usesBorg =
    borg.size > 0 || isOwnDrone || (files.has('init.el') && /\(borg-initialize\)/.test(await text('init.el')));
  const isDrone = (path: string) => Boolean(usesBorg) && (drones === '.' || isWithin(path, drones));
  return {
    packages: packages.map((found) => (isDrone(found.path) ? { ...found, tool: 'Borg' } : found)),
    ...(packages.some(({ path }) => isDrone(path)) && { ecosystem: 'emacs', compiles: { tool: 'Borg' } }),
  };
}
