import { posix } from 'node:path';
import type { CodeLayout, Ecosystem, EcosystemKind } from '../../ecosystems/ecosystem.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import type { Runtime } from '../../support/runtime.js';
import { localEmacsVersion } from '../emacs-program.js';
import { compareEmacsVersions, spellVersion } from '../emacs-version.js';
import { emacsSettings } from '../settings.js';
import { emacsBuilder } from './build.js';
import { builtInsOf } from './built-ins.js';
import { inspectTree } from './contents.js';
import { findCandidates, findFilesRecipe, findRecipe, findRepositories, knownNames } from './discover.js';
import { headerReleases } from './header-releases.js';
import { shippedFiles } from './layout.js';
import { emacsLoader } from './loader.js';

function isDate(version: string): boolean {
  return /^(19|20)\d{6}/.test(version);
}

function meets(version: string | undefined, minimum: string): boolean {
  if (minimum === '*') return true;
  if (version === undefined) return false;
  const found = spellVersion(version);
  const needed = spellVersion(minimum);
  // A MELPA date as the minimum says nothing about a release number.
  return (isDate(needed) && !isDate(found)) || compareEmacsVersions(found, needed) >= 0;
}

/**
 * The files that the recipes ship. MELPA ships a manual as Info, so the files that its Texinfo includes are needed too.
 */
async function filesToVendor(
  files: string[],
  layout: CodeLayout,
  read: (file: string) => Promise<Buffer>,
): Promise<string[] | undefined> {
  const shipped = shippedFiles(files, layout);
  if (!shipped) return undefined;
  const taken = new Set(shipped);
  for (const manual of shipped.filter((file) => /\.texi(nfo)?$/.test(file))) {
    const parts = new Set([manual]);
    for (const part of parts)
      for (const [name] of (await read(part)).toString().matchAll(/(?<=^@(?:verbatim)?include[ \t]+)\S+/gm)) {
        const included = posix.join(posix.dirname(manual), name);
        if (files.includes(included)) parts.add(included);
      }
    for (const part of parts) taken.add(part);
  }
  return [...taken];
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

/** A first manifest for an Emacs configuration, with the local Emacs's version if there is one. */
async function emacsStarter(runtime: Runtime, cwd: string): Promise<string> {
  const version = await localEmacsVersion(runtime, cwd);
  return `# The packages of this Emacs configuration. After an edit, run "espalier plan", then "espalier apply".
# To load them, put this line in init.el:
#   (load (locate-user-emacs-file "vendor/espalier-load.el"))
ecosystem: emacs
directory: vendor

emacs:
  version: "${version ?? '29.1'}" # ${version ? 'decides which libraries are built in' : 'no Emacs was found here: set this to the version that you use'}
  files: recipe # vendor what MELPA ships, and leave out tests and screenshots

policy:
  build: true # compile the packages and make their manuals, as package.el does

packages:
  # magit:
  # vertico:
  #   update: unstable
`;
}

export const emacsEcosystem: EcosystemKind = { open, starter: emacsStarter };
