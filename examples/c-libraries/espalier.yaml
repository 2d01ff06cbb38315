# C libraries under third_party/, without their tests and contributed extras.
directory: third_party

packages:
  cjson:
    remote: github:DaveGamble/cJSON
    include: [/cJSON.c, /cJSON.h]
  zlib:
    remote: github:madler/zlib
    version: ^1.3
    exclude: [contrib/, examples/, test/]
  libpng:
    remote: github:pnggroup/libpng
    version: 1.6.x
    requires: { zlib: "1.2.13" }
  expat:
    remote: github:libexpat/libexpat
    subdir: expat

hooks:
  post-apply: make test
