import type { Host } from '../git/host.js';
import { withoutLfs } from '../git/index-file.js';

/** How a transaction writes files to disk. The journal holds it, so that an undo writes them the same way. */
export interface CheckoutRules {
  skipLfs: boolean;
}

export const PLAIN_CHECKOUT: CheckoutRules = { skipLfs: false };

export function withCheckoutRules(host: Host, rules: CheckoutRules): Host {
  return rules.skipLfs ? withoutLfs(host) : host;
}
