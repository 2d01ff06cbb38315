import type { Runtime } from '../../support/runtime.js';
import { localEmacsVersion } from '../emacs-program.js';

/** A first manifest for an Emacs configuration, with the local Emacs's version if there is one. */
export async function emacsStarter(runtime: Runtime, cwd: string): Promise<string> {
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
