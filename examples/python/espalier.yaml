# Libraries from PyPI inside a package of your own, with their imports rewritten.
# No rule can rewrite "import urllib3.connection", since the name is used further on: that takes an edit.
directory: src/app/_vendor

x-imports: &imports
  - regex: '^(\s*)from (packaging|platformdirs|urllib3)\b'
    with: "$1from app._vendor.$2"
    in: ["*.py"]
  - regex: '^(\s*)import (packaging|platformdirs|urllib3)(\s|$)'
    with: "$1from app._vendor import $2$3"
    in: ["*.py"]

packages:
  packaging:
    remote: pypi:packaging
    replace: *imports
  platformdirs:
    remote: pypi:platformdirs
    replace: *imports
  urllib3:
    remote: pypi:urllib3
    version: ^2
    replace: *imports
