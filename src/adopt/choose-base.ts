/** All that is known of which upstream version a copy was made from. */
export interface BaseEvidence<Base> {
  /** The version that the user names. */
  stated?: Base;
  /** What a lock, another tool or a subtree trailer records, most trusted first. At distance 0 the copy equals it. */
  recorded: { base: Base; distance: number }[];
  /** What a search of upstream's history has found. Absent if there has been none. */
  searched?: { exact?: Base; likeliest?: Base };
  /** A version that a lock names, but that upstream cannot confirm. */
  unconfirmed?: Base;
}

export interface BaseChoice<Base> {
  base: Base;
  /** `certain`: the copy equals it, so no search could find better. */
  reason: 'certain' | 'stated' | 'recorded' | 'likeliest' | 'unconfirmed';
}

/**
 * Chooses the version that a copy was made from. `adopt`, `import` and `repair` all trust their evidence in this order.
 * Returns `undefined` if there is no evidence.
 */
export function chooseBase<Base>({
  stated,
  recorded,
  searched,
  unconfirmed,
}: BaseEvidence<Base>): BaseChoice<Base> | undefined {
  const [closest] = recorded.toSorted((a, b) => a.distance - b.distance);
  // Where nothing upstream resembles the copy, the user has named a version of the wrong project.
  const isStatedPlausible = !searched || searched.likeliest !== undefined;
  const ranked: [BaseChoice<Base>['reason'], Base | undefined][] = [
    ['certain', closest?.distance === 0 ? closest.base : undefined],
    ['stated', isStatedPlausible ? stated : undefined],
    ['certain', searched?.exact],
    ['recorded', closest?.base],
    ['likeliest', searched?.likeliest],
    ['unconfirmed', unconfirmed],
  ];
  for (const [reason, base] of ranked) if (base !== undefined) return { base, reason };
  return undefined;
}
