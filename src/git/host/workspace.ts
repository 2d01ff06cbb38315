import type { Runtime } from '../../support/runtime.js';
import type { Logins } from '../remote/logins.js';
import type { Host } from './host.js';

/** A repository, opened for one operation. */
export interface Workspace {
  runtime: Runtime;
  host: Host;
  logins: Logins;
  /** The absolute folder that the user works in. */
  cwd: string;
}
