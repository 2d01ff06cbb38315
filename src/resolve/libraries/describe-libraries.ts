import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { providersIn } from '../../state/lock/dependencies.js';
import type { Lock } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { orFailure } from '../../support/errors.js';
import type { ResolveRequest } from '../resolve-request.js';
import { Closure, type ClosureInput } from './closure.js';
import { NodeFactory } from './node-factory.js';
import { PackageNode } from './package-node.js';
import { unmetLibraries } from './unmet.js';

/**
 * The closure over the locked packages alone, at their locked versions: what each provides and
 * requires, and the libraries that none has. A dependency that nothing needs is left out.
 */
export async function describeLibraries(
  context: SourceContext,
  rules: LibraryRules,
  request: ResolveRequest,
): Promise<{ lock: Lock; missing: string[] }> {
  const { lock, manifest, committed } = request;
  const providers = providersIn(lock);
  const packages = new Map([...manifest.packages].filter(([name]) => providers.has(name)));
  const nodeFor = (spec: PackageSpec, name = spec.name) => {
    const entry = lock.get(name);
    return (
      entry &&
      new PackageNode({
        context,
        rules,
        spec: { ...spec, name },
        entry,
        locked: entry,
        committed: committed.get(name),
        older: false,
        warnings: [],
      })
    );
  };
  const contents = await Promise.all([...lock.keys()].map((name) => nodeFor(manifest.defaults, name)?.contents()));
  const missing = new Set<string>();
  const isSupplied = (library: string, minimum: string) => {
    if (rules.isSupplied(library, minimum)) return true;
    const absent = !providers.has(library) && !contents.some((each) => each?.offers(library));
    if (absent) missing.add(library);
    return absent;
  };
  const within = { ...request, manifest: { ...manifest, packages } };
  const search = new NodeFactory(context, rules, within);
  const factory: ClosureInput['factory'] = {
    node: async (spec) => nodeFor(spec) ?? search.node(spec),
    frozen: (spec, entry) => search.frozen(spec, entry),
  };
  const closure = await new Closure({
    context,
    rules: { ...rules, isSupplied },
    request: within,
    factory,
    adjustments: new Map(),
  }).close();
  // A commit with no version header counts as the release before it, as it does in a plan.
  for (const { provider, found } of unmetLibraries(await closure.toLock(), rules)) {
    const node = found === undefined && provider ? closure.members.get(provider)?.node : undefined;
    if (node) await orFailure(search.addNearestTag(node));
  }
  return { lock: await closure.toLock(), missing: [...missing].sort() };
}
