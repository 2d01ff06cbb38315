# Built scripts and styles from npm, among a site's own files.
policy:
  min-release-age: 7d

packages:
  jquery:
    remote: npm:jquery
    version: ^3
    path: static/js
    shared: true
    files:
      dist/jquery.min.js: "jquery-{version}.min.js"
  htmx:
    remote: npm:htmx.org
    version: ^2
    path: static/js
    shared: true
    files: [dist/htmx.min.js]
  select2:
    remote: npm:select2
    path: static/vendor/select2
    subdir: dist
    include: [select2.full.js, select2.css, i18n/]
