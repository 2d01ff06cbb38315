# C libraries under third_party/.
directory: third_party

packages:
  cjson:
    remote: github:DaveGamble/cJSON
    include: [/cJSON.c, /cJSON.h]
  zlib:
    remote: github:madler/zlib
    version: ^1.3
    exclude: [contrib/] # its build needs test/
  libpng:
    remote: github:pnggroup/libpng
    version: 1.6.x
    requires: { zlib: "1.2.13" }
  expat:
    remote: github:libexpat/libexpat
    subdir: expat

# To undo an apply that breaks your project, name its tests:
# hooks:
#   post-apply: make test
