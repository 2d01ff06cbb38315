# Single headers beside your own code. Each package owns its files in third_party/, and nothing else there.
packages:
  stb-image:
    remote: github:nothings/stb
    update: unstable # stb has no releases
    path: third_party
    shared: true
    files: [stb_image.h, stb_image_write.h]
  linenoise:
    remote: github:antirez/linenoise
    update: unstable # its one release is from 2015
    path: third_party
    shared: true
    files:
      linenoise.[ch]: ./
      LICENSE: linenoise.LICENSE
  json:
    # An amalgamation, from the files of each release.
    remote: https://github.com/nlohmann/json/releases/download/{tag}/json.hpp
    version: ^3.11
    path: third_party
    shared: true
