;;; espalier-list.el --- The list of packages  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; The table, and the latest versions that are filled in as upstreams answer.

;;; Code:

(require 'espalier-prompts)

(defvar-local espalier--upstreams nil
  "The rows that the outdated command gave for `espalier--listing'.")

(defun espalier--when (time)
  "Return TIME, in seconds, as a date or as an age, after a comma."
  (and time (concat ", " (if espalier-list-dates (format-time-string "%F" time) (concat (espalier--age time) " old")))))

(defun espalier--stale-flag ()
  "Return the flag that stands for `espalier-stale-after'."
  (format "--stale-after=%.3fm" (/ espalier-stale-after 60.0)))

(defun espalier--latest (point cached)
  "Describe the upstream version POINT, or else the version CACHED."
  (let-alist point
    (concat (replace-regexp-in-string "\\`.*@" "" (or .version cached ""))
            (and .ahead (> .ahead 0) (format ", %d ahead" .ahead))
            (and .behind (> .behind 0) (format ", %d behind" .behind))
            (espalier--when .time))))

(defun espalier--upstream-of (package)
  "Return what is known of the upstream of the folder that holds PACKAGE."
  (let-alist package (espalier--named (or .partOf .name) espalier--upstreams)))

(defun espalier--entry (package)
  "Return the table entry for PACKAGE."
  (let-alist (cons (cons 'now (espalier--upstream-of package)) package)
    (let* ((upgradable (if .now .now.outdated .latest.upgradable))
           (stale (if .now .now.stale .latest.stale))
           (face (cond (stale 'espalier-stale) (upgradable 'espalier-upgradable) (.dependency 'shadow)))
           (notes (list (and upgradable "upgradable") (and stale "stale") (and .edited "edited")
                        (and .partOf (concat "in " .partOf))
                        (and .missing "missing") (and .dependency "dependency")
                        (and .groups (format "[%s]" (string-join .groups ", ")))
                        (and .now.heldBackBy (concat "held by " .now.heldBackBy)) .now.error)))
      (list .name
            (vconcat
             (mapcar (lambda (text) (propertize (espalier--text text) 'face face 'espalier-upgradable upgradable))
                     (list .name
                           (concat (or .version "not installed")
                                   (and espalier-list-dates (espalier--when .now.current.time)))
                           (espalier--latest .now.stable .latest.stable)
                           (espalier--latest .now.unstable .latest.unstable)
                           (if (and .constraint (not (equal .policy "pinned")))
                               (concat .policy " " .constraint)
                             .policy)
                           (string-join (delq nil notes) " "))))))))

(defun espalier--draw ()
  "Print the table, with each column as wide as it needs to be."
  (setq tabulated-list-entries (mapcar #'espalier--entry (alist-get 'packages espalier--listing))
        tabulated-list-format
        (vconcat (seq-map-indexed
                  (lambda (title index)
                    (let ((widths (mapcar (lambda (entry) (string-width (aref (cadr entry) index)))
                                          tabulated-list-entries)))
                      (list title (min 45 (apply #'max (+ 2 (length title)) widths)) t :pad-right 2)))
                  '("Package" "Version" "Stable" "Unstable" "Policy" "Notes"))))
  (tabulated-list-init-header)
  (tabulated-list-print t)
  (unless tabulated-list-entries
    (let ((inhibit-read-only t))
      (save-excursion (insert " No packages.  Type i to install one, or ? for the menu.\n"))))
  (dolist (window (get-buffer-window-list nil nil t))
    (set-window-point window (point))))

(defun espalier--check (&rest args)
  "Fill in the latest versions, from the outdated command with ARGS."
  (let ((buffer (current-buffer)) (listing espalier--listing))
    (espalier--run espalier--directory `("outdated" ,(espalier--stale-flag) ,@(and espalier-list-dates '("--dates"))
                                         ,@(espalier--options "--offline") ,@args)
                   (lambda (result _)
                     (when (buffer-live-p buffer)
                       (with-current-buffer buffer
                         ;; A slow answer must not describe packages that have changed since.
                         (when (eq listing espalier--listing)
                           (setq espalier--upstreams (append (alist-get 'packages result) espalier--upstreams))
                           (espalier--draw))))))))

(defun espalier--relist (directory &optional then)
  "Bring the list of DIRECTORY up to date, and call THEN with the listing."
  (espalier--run directory (list "list" (espalier--stale-flag))
                 (lambda (listing _)
                   (dolist (buffer (espalier--lists directory))
                     (with-current-buffer buffer
                       (setq espalier--listing listing espalier--upstreams nil)
                       (espalier--draw)
                       (when (and espalier-check-upstreams tabulated-list-entries)
                         (espalier--check))))
                   (when then (funcall then listing)))))

(defun espalier-check-latest (&optional targets)
  "Ask the upstreams of TARGETS for their latest versions; with none, ask all."
  (interactive (list (espalier--targets "Check")) espalier-list-mode)
  (apply #'espalier--check "--refresh" "--" targets))

(defun espalier-check-all ()
  "Ask every upstream for its latest versions."
  (interactive nil espalier-list-mode)
  (espalier-check-latest))

(defun espalier-toggle-dates ()
  "Switch the list between the versions' dates and their ages."
  (interactive nil espalier-list-mode)
  (setq-local espalier-list-dates (not espalier-list-dates))
  (espalier--draw)
  (when (and espalier-list-dates (or espalier-check-upstreams espalier--upstreams))
    (espalier--check)))

(defun espalier-next-upgradable (&optional backward)
  "Move to the next upgradable package, or with BACKWARD the previous one."
  (interactive nil espalier-list-mode)
  (goto-char (save-excursion
               (cl-loop while (zerop (forward-line (if backward -1 1)))
                        for entry = (tabulated-list-get-entry)
                        when (and entry (get-text-property 0 'espalier-upgradable (aref entry 0)))
                        return (point)
                        finally (user-error "No further upgradable package")))))

(defun espalier-previous-upgradable ()
  "Move to the previous upgradable package."
  (interactive nil espalier-list-mode)
  (espalier-next-upgradable t))

(defvar espalier-list-mode-map
  (let ((map (make-sparse-keymap)))
    (pcase-dolist (`(,key . ,command)
                   '(("?" . espalier-menu) ("i" . espalier-install) ("I" . espalier-install-from)
                     ("M" . espalier-build-manuals) ("F" . espalier-fork) ("u" . espalier-upgrade)
                     ("U" . espalier-upgrade-all) ("d" . espalier-remove) ("R" . espalier-reinstall)
                     ("a" . espalier-apply) ("r" . espalier-repair) ("z" . espalier-rollback)
                     ("t" . espalier-toggle-update) ("e" . espalier-edit-remote)
                     ("E" . espalier-edit-other-remotes) ("s" . espalier-set)
                     ("+" . espalier-group-add) ("-" . espalier-group-remove)
                     ("T" . espalier-group-toggle) ("x" . espalier-group-delete)
                     ("b" . espalier-build) ("B" . espalier-build-all) ("G" . espalier-reload)
                     ("P" . espalier-post-actions) ("D" . espalier-toggle-dates)
                     ("v" . espalier-check-latest) ("V" . espalier-check-all)
                     ("l" . espalier-log) ("=" . espalier-diff) ("$" . espalier-show-output)
                     ("RET" . espalier-visit) ("f" . espalier-find-package)
                     ("C" . espalier-resolve) ("c" . espalier-continue) ("k" . espalier-abort)
                     ("M-n" . espalier-next-upgradable) ("M-p" . espalier-previous-upgradable)))
      (define-key map (kbd key) command))
    map))

(define-derived-mode espalier-list-mode tabulated-list-mode "Espalier"
  "The packages of a manifest.
A command takes the package at point, or those in the active region.
With a prefix argument it asks for names instead.

\\{espalier-list-mode-map}"
  (setq tabulated-list-padding 1)
  (setq-local revert-buffer-function (lambda (&rest _) (espalier--relist espalier--directory))))

;;;###autoload
(defun espalier-list (&optional directory)
  "List the packages in DIRECTORY, by default `espalier-directory'.
With a prefix argument, ask for the folder."
  (interactive (list (and current-prefix-arg (read-directory-name "Project: " nil nil t))))
  (let ((directory (let ((espalier--directory directory)) (espalier--project))))
    (espalier--relist directory)
    (pop-to-buffer-same-window
     (or (car (espalier--lists directory))
         (espalier--buffer (generate-new-buffer-name "*espalier*") #'espalier-list-mode directory)))
    (espalier--show-activity)
    (message "Type ? for the menu")))

(provide 'espalier-list)
;;; espalier-list.el ends here
