import type { Warning } from './plan-format.js';

export interface Warnings {
  warn(warning: Warning): void;
  /** The warnings so far, each once, in the order in which they came. */
  list(): Warning[];
}

export function collectWarnings(earlier: Warning[] = []): Warnings {
  const warnings = new Map<string, Warning>();
  const warn = (warning: Warning) => {
    const key = JSON.stringify([warning.package, warning.message]);
    if (!warnings.has(key)) warnings.set(key, warning);
  };
  for (const warning of earlier) warn(warning);
  return { warn, list: () => [...warnings.values()] };
}
