/** The Lisp that the loader evaluates once something has loaded package.el. */
const ONCE_LOADED = `
(defun espalier--vendored (package)
  "Return what is noted of PACKAGE, which is a name or a descriptor."
  (assq (if (recordp package) (package-desc-name package) package) espalier--packages))

(defun espalier--own-descriptor-p (descriptor)
  "Return non-nil if DESCRIPTOR stands for vendored files."
  (assq :espalier (package-desc-extras descriptor)))

(defun espalier--register (&rest _)
  "Put the vendored packages on \`package-alist', each before any other copy."
  (let (others)
    (dolist (entry package-alist)
      (let ((copies (delq nil (mapcar (lambda (copy) (unless (espalier--own-descriptor-p copy) copy))
                                      (cdr entry)))))
        (when copies (push (cons (car entry) copies) others))))
    (setq package-alist (nreverse others)))
  (dolist (package espalier--packages)
    (let ((descriptor (package-desc-create :name (car package) :version (or (nth 1 package) '(0))
                                           :reqs (nth 2 package) :dir (nth 3 package)
                                           :summary "Vendored with Espalier" :extras '((:espalier . t))))
          (entry (assq (car package) package-alist)))
      (if entry
          (push descriptor (cdr entry))
        (push (list (car package) descriptor) package-alist)))))

(defun espalier--installed-p (original package &optional minimum)
  "Answer for a vendored PACKAGE and a MINIMUM version, or else ask ORIGINAL."
  (let ((vendored (and (symbolp package) (espalier--vendored package))))
    (cond ((not vendored) (funcall original package minimum))
          ((not (nth 1 vendored)))
          ;; A MELPA date cannot be compared with a release number.
          ((and minimum (> (car minimum) 19000000)))
          (t (version-list-<= minimum (nth 1 vendored))))))

(defun espalier--install (original package &rest arguments)
  "Call ORIGINAL with PACKAGE and ARGUMENTS, unless that names a vendored one."
  (if (and (symbolp package) (espalier--vendored package))
      (message "%s is already installed: it is vendored with Espalier" package)
    (apply original package arguments)))

(defun espalier--refuse-copies (descriptors &rest _)
  "Signal an error if one of DESCRIPTORS is that of a vendored package."
  (dolist (descriptor (if (listp descriptors) descriptors (list descriptors)))
    (when (espalier--vendored descriptor)
      (user-error "%s is vendored, so no second copy is installed; for a newer version, run: espalier upgrade %1$s"
                  (package-desc-name descriptor)))))

(defun espalier--refuse-deletion (descriptor &rest _)
  "Signal an error if DESCRIPTOR stands for vendored files."
  (when (espalier--own-descriptor-p descriptor)
    (user-error "%s is vendored, so package.el leaves its files alone; use espalier upgrade or espalier remove %1$s"
                (package-desc-name descriptor))))

(defun espalier--activate-package (original descriptor &rest arguments)
  "Call ORIGINAL with DESCRIPTOR and ARGUMENTS, unless its package is vendored."
  (if (espalier--vendored descriptor)
      (add-to-list 'package-activated-list (package-desc-name descriptor))
    (apply original descriptor arguments)))

(defun espalier--without-vendored (upgrades)
  "Return those of UPGRADES that are not vendored.  Each is a name, or starts with one."
  (delq nil (mapcar (lambda (upgrade) (unless (espalier--vendored (or (car-safe upgrade) upgrade)) upgrade))
                    upgrades)))

(advice-add 'package-load-all-descriptors :after #'espalier--register)
(advice-add 'package-installed-p :around #'espalier--installed-p)
(advice-add 'package-install :around #'espalier--install)
(advice-add 'package-download-transaction :before #'espalier--refuse-copies)
(advice-add 'package-unpack :before #'espalier--refuse-copies)
(advice-add 'package-vc--unpack :before #'espalier--refuse-copies)
(advice-add 'package-delete :before #'espalier--refuse-deletion)
(advice-add 'package-activate-1 :around #'espalier--activate-package)
(advice-add 'package--upgradeable-packages :filter-return #'espalier--without-vendored)
(advice-add 'package-menu--find-upgrades :filter-return #'espalier--without-vendored)

;; An empty list tells package.el that it has yet to read its folders.
(when (or package-alist package--initialized)
  (espalier--register))

;; Emacs activates packages before it reads init.el, and so has passed over those that require a vendored one.
(when (bound-and-true-p package--activated)
  (dolist (entry package-alist)
    (with-demoted-errors "Espalier: %S"
      (package-activate (car entry)))))
`;

/** The part of the loader that tells package.el of the vendored packages, and hides its copies of them. */
export const PACKAGE_EL_SUPPORT = `
(defvar espalier--packages nil
  "The vendored packages, each as (NAME VERSION REQUIREMENTS FOLDER ROOT).")

;; This file is loaded again after a change, and there may be others like it.
(dolist (package (copy-sequence espalier--packages))
  (when (equal (nth 4 package) espalier--root)
    (setq espalier--packages (delq package espalier--packages))))

(defun espalier--declare-package (name version requirements folder)
  "Note that NAME is vendored in FOLDER, at VERSION and with REQUIREMENTS."
  (push (list name version requirements (expand-file-name folder espalier--root) espalier--root)
        espalier--packages))

(defun espalier--inform-package-el ()
  "Make package.el count the vendored packages as installed, and leave them be."
  ;; Quoted, so that a start without package.el spends no time on it.
  (eval '(progn
${ONCE_LOADED}
) t))

(defun espalier--copy-in (folder)
  "Return the name of the vendored package of which package.el has a copy in FOLDER."
  (let* ((base (file-name-nondirectory (directory-file-name folder)))
         (name (intern-soft (replace-regexp-in-string "-[0-9][^-]*\\\\'" "" base)))
         (vendored (assq name espalier--packages)))
    (and vendored
         (file-exists-p (expand-file-name (format "%s-autoloads.el" name) folder))
         (not (file-in-directory-p folder (nth 3 vendored)))
         name)))

(defun espalier--hide-copies (&rest _)
  "Take the copies of vendored packages that package.el has activated off the paths."
  (dolist (folder (and (bound-and-true-p package-activated-list) (copy-sequence load-path)))
    (let ((name (and (stringp folder) (espalier--copy-in folder))))
      (when name
        (dolist (variable '(load-path custom-theme-load-path))
          (set variable (remove (directory-file-name folder)
                                (remove (file-name-as-directory folder) (symbol-value variable)))))
        (espalier--warn-if-loaded name (file-name-as-directory folder))))))

(defun espalier--warn-if-loaded (name folder)
  "Warn if code of the package NAME has been loaded from FOLDER."
  (catch 'warned
    (dolist (loaded load-history)
      (when (and (stringp (car loaded)) (string-prefix-p folder (car loaded))
                 (not (string-match-p "-\\\\(autoloads\\\\|pkg\\\\)\\\\.elc?\\\\'" (car loaded))))
        (display-warning 'espalier (format "%s was loaded from %s, which shadows the vendored copy.  \\
Delete that folder, or load espalier-load.el earlier." name folder))
        (throw 'warned t)))))
`;

/** What follows the packages' sections. package.el itself is not loaded for it. */
export const PACKAGE_EL_START = `
(espalier--hide-copies)
;; With package-quickstart, this activates packages and never loads package.el.
(advice-add 'package-activate-all :after #'espalier--hide-copies)
(eval-after-load 'package #'espalier--inform-package-el)
`;
