import type { EcosystemKind } from './ecosystem.js';

const STARTER = `# Third-party code kept in this repository. After an edit, run "espalier plan", then "espalier apply".
directory: vendor

packages:
  # fmt: github:fmtlib/fmt
  # zlib:
  #   remote: https://github.com/madler/zlib
  #   version: ^1.3
  #   exclude: [contrib/]
`;

/** Plain vendoring, with nothing added. */
export const genericEcosystem: EcosystemKind = {
  open: () => ({}),
  starter: async () => STARTER,
};
