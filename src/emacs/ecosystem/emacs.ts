import type { Ecosystem, EcosystemKind } from '../../ecosystems/ecosystem.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { compareEmacsVersions, spellVersion } from '../emacs-version.js';
import { emacsSettings } from '../settings.js';
import { emacsBuilder } from './build.js';
import { builtInsOf } from './built-ins.js';
import { inspectTree } from './contents.js';
import { findCandidates, findFilesRecipe, findRecipe, findRepositories, knownNames } from './discover.js';
import { headerReleases } from './header-releases.js';
import { emacsLoader } from './loader.js';
import { filesToVendor } from './shipped.js';
import { emacsStarter } from './starter.js';

function isDate(version: string): boolean {
  return /^(19|20)\d{6}/.test(version);
}

function meets(version: string | undefined, minimum: string): boolean {
  if (minimum === '*') return true;
  if (version === undefined) return false;
  const [found, needed] = [spellVersion(version), spellVersion(minimum)];
  // A MELPA date as the minimum says nothing about a release number.
  return (isDate(needed) && !isDate(found)) || compareEmacsVersions(found, needed) >= 0;
}

function open({ sections, archives }: Manifest): Ecosystem {
  const emacs = emacsSettings(sections);
  const builtIns = builtInsOf(emacs.version);
  const isIgnored = (library: string) => emacs.ignore.includes(library);
  return {
    libraries: {
      platform: { name: 'emacs', version: emacs.version, setting: 'emacs.version' },
      isIgnored,
      ignoreSetting: ['emacs', 'ignore'],
      isSupplied: (library, minimum) =>
        isIgnored(library) || (builtIns.has(library) && meets(builtIns.get(library) || undefined, minimum)),
      libraryNamedBy: (repository) => repository.replace(/\.el$/, ''),
      builtInVersion: (library) => builtIns.get(library),
      meets,
      inspect: inspectTree,
      candidates: (context, library) => findCandidates(context, library, emacs.mirrors),
      repositoriesNamed: (context, folder) => findRepositories(context, folder, emacs.mirrors),
      recipe: findRecipe,
      filesRecipe: findFilesRecipe,
      shippedFiles: emacs.files === 'recipe' ? filesToVendor : undefined,
      untaggedReleases: headerReleases,
      knownNames: (context, asker) => knownNames(context, asker, [...archives.keys()]),
      unknownHint: 'Declare it with a "remote". If it is installed some other way, list it under "emacs.ignore".',
    },
    loader: emacsLoader,
    builder: emacsBuilder,
  };
}

export const emacsEcosystem: EcosystemKind = { open, starter: emacsStarter };
