import { runCommand } from '../../support/run-command.js';
import type { Runtime } from '../../support/runtime.js';
import { emacsProgram } from '../emacs-program.js';

/** A first manifest for an Emacs configuration, with the local Emacs's version if there is one. */
export async function emacsStarter(runtime: Runtime, cwd: string): Promise<string> {
  const { output } = await runCommand(runtime, [emacsProgram(), '--version'], { cwd, env: process.env, show: false });
  const version = /^GNU Emacs (\d+\.\d+)/m.exec(output)?.[1];
  return `# The packages of this Emacs configuration. After an edit, run "espalier plan", then "espalier apply".
# To load them, put this line in init.el:
#   (load (locate-user-emacs-file "vendor/espalier-load.el"))
ecosystem: emacs
directory: vendor

emacs:
  version: "${version ?? '29.1'}" # ${version ? 'decides which libraries are built in' : 'no Emacs was found here: set this to the version that you use'}

packages:
  # magit:
  # vertico:
  #   update: unstable
`;
}
