# Copies that differ from upstream everywhere: Python libraries inside a package of your own, and C that is built as C++.
directory: src/app/_vendor

x-imports: &imports
  - regex: '^(\s*)from (idna|packaging)\b'
    with: "$1from app._vendor.$2"
    in: ["*.py"]
  - regex: '^(\s*)import (idna|packaging)$'
    with: "$1from app._vendor import $2"
    in: ["*.py"]

packages:
  packaging:
    remote: github:pypa/packaging
    subdir: src/packaging
    replace: *imports
  idna:
    remote: github:kjd/idna
    subdir: idna
    replace: *imports
  utf8proc:
    remote: github:JuliaStrings/utf8proc
    path: native/utf8proc
    files:
      "utf8proc*.c": "utf8proc*.cpp"
      utf8proc.h: utf8proc.hpp
    replace:
      - text: '"utf8proc.h"'
        with: '"utf8proc.hpp"'
      - text: '"utf8proc_data.c"'
        with: '"utf8proc_data.cpp"'
