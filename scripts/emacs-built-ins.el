;;; emacs-built-ins.el --- Print one row of the built-in table  -*- lexical-binding: t -*-

;;; Commentary:

;; emacs -Q --batch -l scripts/emacs-built-ins.el [LISP-DIRECTORY]
;;
;; Prints the packages that an Emacs has built in, as the value for its major
;; version in src/emacs/ecosystem/built-ins.json.  LISP-DIRECTORY is the lisp/
;; folder of any installed or unpacked Emacs, with its sources; the default is
;; the running one's.
;;
;; The rows for 27, 28 and 30 are those of Debian's 27.1, 28.2 and 30.1.  The row
;; for 29 has the versions in 29.1's ldefs-boot.el, and those names from 28 and 30
;; that the emacs-twist/emacs-builtins data lists for 29.1.

;;; Code:

(require 'package)

(let* ((folder (or (pop command-line-args-left)
                   (file-name-directory (locate-library "subr"))))
       (package--builtins nil)
       (table (make-hash-table)))
  (load (expand-file-name "finder-inf.el" folder) nil t t)
  (dolist (entry package--builtins)
    (puthash (car entry) nil table))
  (with-temp-buffer
    (insert-file-contents (locate-file "loaddefs" (list folder) '(".el" ".el.gz")))
    ;; These two are preloaded, and so announce themselves.
    (dolist (library '("emacs-lisp/nadvice" "emacs-lisp/cl-generic"))
      (insert-file-contents (locate-file library (list folder) '(".el" ".el.gz"))))
    (while (re-search-forward "(push (purecopy '\\(([^)]+)\\)) package--builtin-versions)" nil t)
      (let ((entry (read (match-string 1))))
        (puthash (car entry) (package-version-join (cdr entry)) table))))
  (remhash 'emacs table)
  (let (words)
    (maphash (lambda (name version)
               (push (if version (format "%s=%s" name version) (symbol-name name)) words))
             table)
    (princ (mapconcat #'identity (sort words #'string<) " "))))

;;; emacs-built-ins.el ends here
