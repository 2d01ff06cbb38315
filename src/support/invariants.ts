/** A value that must be there. Its absence is a fault in Espalier, and `what` says which one. */
export function present<T>(value: T | null | undefined, what: string): T {
  if (value === null || value === undefined) throw new Error(`${what} is unexpectedly missing`);
  return value;
}

/** For the end of a `switch` over a union: the compiler refuses the call if a member is not handled. */
export function unreachable(value: never): never {
  throw new Error(`unexpected value: ${JSON.stringify(value)}`);
}

/** Gives the first fields of a line their names, as for git's output. Too few of them are a fault. */
export function namedFields<const Name extends string>(fields: string[], ...names: Name[]): Record<Name, string> {
  const named = {} as Record<Name, string>;
  for (const [index, name] of names.entries()) named[name] = present(fields[index], `the field "${name}"`);
  return named;
}
