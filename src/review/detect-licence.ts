/** Phrases that tell the common licences apart. The more particular one of a family comes first. */
const LICENCES: [id: string, pattern: RegExp][] = [
  ['AGPL-3.0-only', /^.{0,300}gnu affero general public license,? version 3/],
  ['LGPL-3.0-only', /^.{0,300}gnu lesser general public license,? version 3/],
  ['LGPL-2.1-only', /^.{0,300}gnu lesser general public license,? version 2\.1/],
  ['GPL-3.0-or-later', /general public license as published by the free software foundation[,;] either version 3/],
  ['GPL-2.0-or-later', /general public license as published by the free software foundation[,;] either version 2/],
  ['GPL-3.0-only', /^.{0,300}gnu general public license,? version 3/],
  ['GPL-2.0-only', /^.{0,300}gnu general public license,? version 2/],
  ['Apache-2.0', /apache license,? version 2\.0/],
  ['MPL-2.0', /mozilla public license,? (version|v\.) 2\.0/],
  ['BSL-1.0', /boost software license/],
  ['Unlicense', /free and unencumbered software released into the public domain/],
  ['CC0-1.0', /cc0 1\.0 universal/],
  ['MIT', /permission is hereby granted, free of charge|^(the )?mit licen[cs]e/],
  ['ISC', /permission to use, copy, modify, and(\/or)? distribute this software for any purpose.{0,80}provided that/],
  ['Zlib', /altered source versions must be plainly marked/],
  ['BSD-3-Clause', /redistribution and use in source and binary forms.{0,900}endorse or promote/],
  ['BSD-2-Clause', /redistribution and use in source and binary forms/],
];

/** The SPDX id of a licence text, or of a source file's header. It is a guess from telling phrases. */
export function detectLicence(source: string): string | undefined {
  const start = source.slice(0, 5000);
  const text = start
    .replace(/^[ \t]*(;+|#+|\/?\*+|\/\/)/gm, '')
    .replace(/\s+/g, ' ')
    .trim()
    .toLowerCase();
  const stated = /SPDX-License-Identifier:[ \t]*([\w.+-]+)[ \t*/]*$/m.exec(start)?.[1];
  return LICENCES.find(([id]) => id === stated)?.[0] ?? LICENCES.find(([, pattern]) => pattern.test(text))?.[0];
}
