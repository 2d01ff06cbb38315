/** The kinds of source, as the manifest and the lock name them. The build copies this list into schemas/. */
export const METHOD_NAMES = ['git', 'url', 'elpa', 'archive', 'npm', 'pypi'] as const;

export type Method = (typeof METHOD_NAMES)[number];
