;;; espalier.el --- Manage vendored packages with Espalier  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1"))
;; Keywords: tools, vc
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; A front end for the `espalier' command.  Type M-x espalier-list, and then ?
;; for the menu.  Every change shows its plan first, and applies only that plan.
;;
;; The command makes every decision.  This file runs it with --json and shows
;; the answers.

;;; Code:

(require 'cl-lib)
(require 'diff-mode)
(require 'filenotify)
(require 'json)
(require 'let-alist)
(require 'seq)
(require 'smerge-mode)
(require 'subr-x)
(require 'tabulated-list)
(require 'transient)

;; The generated espalier-load.el owns the names `espalier--root',
;; `espalier--add' and `espalier--autoloads'.

(defgroup espalier nil
  "Manage vendored packages."
  :group 'tools)

(defcustom espalier-command '("espalier")
  "The program to run, and any arguments that come before all others."
  :type '(repeat string))

(defcustom espalier-directory user-emacs-directory
  "The folder whose manifest holds the packages of this Emacs."
  :type 'directory)

(defcustom espalier-check-upstreams t
  "Whether the list looks up the latest versions without being asked."
  :type 'boolean)

(defcustom espalier-pin-file nil
  "The file that `espalier-pin-mode' watches, or nil to ask the command."
  :type '(choice (const nil) file))

(defcustom espalier-after-change-hook nil
  "Functions to run after packages have changed."
  :type 'hook)

(defface espalier-upgradable '((t :inherit success))
  "A package that an upgrade would change.")

(defface espalier-stale '((t :inherit warning :weight normal))
  "A package whose latest versions are old news, or could not be found.")

(defvar-local espalier--directory nil
  "The project that this buffer belongs to.")

;;;; Running the command

(defvar espalier--running nil
  "The processes whose answers have not been handled yet.")

(defun espalier--project ()
  "Return the folder to run the command in."
  (file-name-as-directory (expand-file-name (or espalier--directory espalier-directory))))

(defun espalier--text (text &optional lines)
  "Return TEXT with control and invisible characters spelt out.
With LINES, line feeds and tabs stay."
  (replace-regexp-in-string
   "[\0-\37\177\u0080-\u009f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060\u2066-\u2069\ufeff]"
   (lambda (found)
     (if (and lines (member found '("\n" "\t")))
         found
       (format (if (< (aref found 0) 256) "\\x%02x" "\\u%04x") (aref found 0))))
   (or text "") t t))

(defun espalier--parse (text)
  "Return the JSON in TEXT as alists and lists, or nil if it is not JSON."
  (ignore-errors
    (let ((json-array-type 'list) (json-object-type 'alist) (json-key-type nil)
          (json-false nil) (json-null nil))
      (json-read-from-string text))))

(defun espalier--show-activity ()
  "Say in the mode line of each list what is running."
  (dolist (buffer (espalier--lists))
    (with-current-buffer buffer
      (setq mode-line-process
            (and espalier--running
                 (format " [%s...]" (process-get (car espalier--running) 'verb))))
      (force-mode-line-update))))

(defun espalier--record (args errors)
  "Add the command line ARGS, and the ERRORS it printed, to the output buffer."
  (with-current-buffer (get-buffer-create "*espalier output*")
    (unless (derived-mode-p 'special-mode) (special-mode))
    (let ((inhibit-read-only t))
      (goto-char (point-max))
      (insert "$ espalier " (espalier--text (string-join args " ")) "\n" (espalier--text errors t)))))

(defun espalier--start (directory args done)
  "Start the command with ARGS in DIRECTORY, and return its process.
DONE gets the exit status, the standard output and the standard error."
  (unless (executable-find (car espalier-command))
    (user-error "Cannot find %s; install Espalier, or set `espalier-command'" (car espalier-command)))
  (unless (file-directory-p directory)
    (user-error "There is no folder %s; set `espalier-directory'" directory))
  (let* ((default-directory directory)
         (out (generate-new-buffer " *espalier stdout*" t))
         (err (generate-new-buffer " *espalier stderr*" t))
         (pipe (make-pipe-process :name "espalier stderr" :buffer err :coding 'utf-8-unix
                                  :noquery t :sentinel #'ignore))
         (take (lambda (buffer) (with-current-buffer buffer (prog1 (buffer-string) (kill-buffer)))))
         (finish
          (lambda (process _event)
            (unless (process-live-p process)
              (unwind-protect
                  (progn
                    (while (accept-process-output pipe 0 nil t))
                    (delete-process pipe)
                    (let ((errors (funcall take err)))
                      (espalier--record args errors)
                      (funcall done (process-exit-status process) (funcall take out) errors)))
                (setq espalier--running (delq process espalier--running))
                (espalier--show-activity)))))
         (process (make-process :name "espalier" :command (append espalier-command args)
                                :buffer out :stderr pipe :connection-type 'pipe :coding 'utf-8-unix
                                :noquery (member (car args) '("list" "outdated")) :sentinel finish)))
    (process-put process 'verb (car args))
    (push process espalier--running)
    (espalier--show-activity)
    process))

(defun espalier--run (directory args done &optional failed)
  "Run the command with ARGS and --json in DIRECTORY, without waiting.
DONE gets the result and its JSON text.  FAILED, by default
`espalier--show-error', gets the error's code, message and hints as an alist."
  (espalier--start
   directory `(,(car args) "--json" ,@(cdr args))
   (lambda (status output errors)
     (let ((result (espalier--parse output)))
       (if (and result (eq status 0))
           (progn
             (funcall done result output)
             ;; A note may tell where the user's work was saved.
             (when (string-match "^note: .*" errors)
               (message "%s" (espalier--text (match-string 0 errors)))))
         (funcall (or failed #'espalier--show-error)
                  (or (alist-get 'error result)
                      `((message . ,(format "the command gave no answer (status %d)\n%s" status errors))))))))))

(defun espalier--wait (process)
  "Wait until the answer of PROCESS is handled.  A quit stops the process."
  (unwind-protect
      (while (memq process espalier--running) (accept-process-output nil 0.05))
    (when (process-live-p process)
      (interrupt-process process))))

(defun espalier--ask (&rest args)
  "Return the result of the command with ARGS, for a prompt that needs it now."
  (let (result failure)
    (espalier--wait (espalier--run (espalier--project) args
                                   (lambda (value _) (setq result value))
                                   (lambda (value) (setq failure value))))
    (or result (user-error "%s" (espalier--error-text failure)))))

(defun espalier--completions (&rest words)
  "Return what the command would take after WORDS."
  (let (found)
    (espalier--wait (espalier--start (espalier--project) `("__complete" "--" ,@words "")
                                     (lambda (_status output _errors) (setq found output))))
    (split-string found "\n" t)))

(defun espalier--styled (text face)
  "Return TEXT in FACE, whether or not the buffer uses Font Lock."
  (propertize text 'face face 'font-lock-face face))

(defun espalier--error-text (failure)
  "Return the message and the hints of FAILURE."
  (let-alist failure
    (concat (espalier--styled "error: " 'error) (espalier--text .message t)
            (mapconcat (lambda (hint) (concat "\n" (espalier--styled "hint: " 'bold) (espalier--text hint t)))
                       .hints ""))))

(defun espalier--buffer (name mode directory &rest texts)
  "Return the read-only buffer NAME in MODE, for DIRECTORY, holding TEXTS."
  (with-current-buffer (get-buffer-create name)
    (let ((inhibit-read-only t))
      (erase-buffer)
      (apply #'insert texts))
    (goto-char (point-min))
    (funcall mode)
    (buffer-disable-undo)
    (setq buffer-read-only t espalier--directory directory default-directory directory)
    (set-buffer-modified-p nil)
    (current-buffer)))

(defun espalier--show-error (failure)
  "Show FAILURE with its hints."
  (with-current-buffer (espalier--buffer "*espalier error*" #'special-mode (espalier--project)
                                         (espalier--error-text failure) "\n")
    (visual-line-mode)
    (display-buffer (current-buffer) '(display-buffer-at-bottom (window-height . fit-window-to-buffer))))
  (message nil))

(defun espalier--dismiss-error ()
  "Take away the last error."
  (when-let ((buffer (get-buffer "*espalier error*")))
    (quit-windows-on buffer t)))

(defun espalier-show-output ()
  "Show the commands that were run, and what their hooks and builds printed."
  (interactive)
  (pop-to-buffer (get-buffer-create "*espalier output*")))

;;;; The list

(defvar-local espalier--listing nil
  "The last result of the list command.")

(defvar-local espalier--upstreams nil
  "The rows that the outdated command gave for `espalier--listing'.")

(defun espalier--lists (&optional directory)
  "Return the list buffers, or only that of DIRECTORY."
  (seq-filter (lambda (buffer)
                (with-current-buffer buffer
                  (and (derived-mode-p 'espalier-list-mode)
                       (or (not directory) (file-equal-p directory espalier--directory)))))
              (buffer-list)))

(defun espalier--named (name rows)
  "Return the one of ROWS that is called NAME."
  (seq-find (lambda (row) (equal (alist-get 'name row) name)) rows))

(defun espalier--latest (point cached)
  "Describe the upstream version POINT, or else the version CACHED."
  (let-alist point
    (concat (replace-regexp-in-string "\\`.*@" "" (or .version cached ""))
            (and .ahead (> .ahead 0) (format " +%d" .ahead))
            (and .behind (> .behind 0) (format " -%d" .behind)))))

(defun espalier--entry (package)
  "Return the table entry for PACKAGE."
  (let-alist (cons (cons 'now (espalier--named (alist-get 'name package) espalier--upstreams)) package)
    (let* ((upgradable (if .now .now.outdated .latest.upgradable))
           (stale (if .now .now.stale .latest.stale))
           (face (cond (stale 'espalier-stale) (upgradable 'espalier-upgradable) (.dependency 'shadow)))
           (notes (list (and upgradable "upgradable") (and stale "stale") (and .edited "edited")
                        (and .missing "missing") (and .dependency "dependency")
                        (and .groups (format "[%s]" (string-join .groups ", ")))
                        (and .now.heldBackBy (concat "held by " .now.heldBackBy)) .now.error)))
      (list .name
            (vconcat
             (mapcar (lambda (text) (propertize (espalier--text text) 'face face 'espalier-upgradable upgradable))
                     (list .name (or .version "not installed")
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
                      (list title (min 30 (apply #'max (+ 2 (length title)) widths)) t :pad-right 2)))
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
    (espalier--run espalier--directory `("outdated" ,@(espalier--options "--offline") ,@args)
                   (lambda (result _)
                     (when (buffer-live-p buffer)
                       (with-current-buffer buffer
                         ;; A slow answer must not describe packages that have changed since.
                         (when (eq listing espalier--listing)
                           (setq espalier--upstreams (append (alist-get 'packages result) espalier--upstreams))
                           (espalier--draw))))))))

(defun espalier--relist (directory &optional then)
  "Bring the list of DIRECTORY up to date, and call THEN with the listing."
  (espalier--run directory '("list")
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
                   '(("?" . espalier-menu) ("i" . espalier-install) ("u" . espalier-upgrade)
                     ("U" . espalier-upgrade-all) ("d" . espalier-remove) ("R" . espalier-reinstall)
                     ("a" . espalier-apply) ("r" . espalier-repair) ("z" . espalier-rollback)
                     ("t" . espalier-toggle-update) ("e" . espalier-edit-remote)
                     ("E" . espalier-edit-other-remotes) ("s" . espalier-set)
                     ("+" . espalier-group-add) ("-" . espalier-group-remove)
                     ("T" . espalier-group-toggle) ("x" . espalier-group-delete)
                     ("b" . espalier-build) ("B" . espalier-build-all) ("G" . espalier-reload)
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

;;;; Plans

(defvar-local espalier--pending nil
  "The plan that this buffer shows, as a plist.
:plan is its data and :file holds its JSON.  :args is the command that
carries it out, and :operands are what follows that command's flags.
:title heads the buffer, and :keys counts the input before it was asked for.")

(defun espalier--options (&rest prefixes)
  "Return the menu's options, or only those that start with one of PREFIXES."
  (seq-filter (lambda (option) (or (not prefixes) (seq-some (lambda (p) (string-prefix-p p option)) prefixes)))
              (transient-args 'espalier-menu)))

(defun espalier--version (entry)
  "Return the version of the lock ENTRY, or nil if there is no entry."
  (let-alist entry
    (and entry (or .version (concat .branch (and .branch "@") (seq-take (or .commit .sha256 "") 7))))))

(defun espalier--describe-change (change)
  "Return the lines that describe CHANGE."
  (let-alist change
    (let ((mark (cond (.conflicts '("!" error)) ((not .from) '("+" success))
                      (.to '("~" warning)) (t '("-" error))))
          (versions (delete-dups (delq nil (mapcar #'espalier--version (list .from .to)))))
          (details
           (list .reason
                 (and .to (not (equal .from.remote .to.remote)) (concat "from " .to.remote))
                 (and .from .to (not (equal .from.path .to.path)) (format "%s -> %s" .from.path .to.path))
                 (and .stats (format "%d file%s, +%d -%d" .stats.files (if (eq .stats.files 1) "" "s")
                                     .stats.insertions .stats.deletions))))
          (alerts
           (cons (cond (.conflicts (concat "your edits conflict in " (string-join .conflicts ", ")))
                       (.discardsEdits "your edits are discarded")
                       (.localEdits "your edits are kept"))
                 (mapcar (lambda (note) (concat "look: " (alist-get 'message note))) .notes)))
          (lines (lambda (texts face)
                   (mapconcat (lambda (text) (concat "      " (espalier--styled (espalier--text text) face) "\n"))
                              (delq nil texts) ""))))
      (concat "  " (apply #'espalier--styled mark) " " .action " "
              (espalier--styled (espalier--text .name) 'bold) "  "
              (espalier--text (string-join versions " -> ")) "\n"
              (funcall lines details 'shadow) (funcall lines alerts 'warning)))))

(defun espalier--describe-plan (plan)
  "Return the text of PLAN, without its diffs."
  (let-alist plan
    (concat (mapconcat #'espalier--describe-change .changes "")
            (mapconcat (lambda (file) (format "  ~ write %s\n" (espalier--text file))) .files "")
            (unless (or .changes .files) "  No changes.\n")
            (mapconcat (lambda (warning)
                         (let-alist warning
                           (concat "\n" (espalier--styled "warning: " 'warning)
                                   (espalier--text (concat .package (and .package ": ") .message)) "\n")))
                       .warnings ""))))

(defun espalier--patch (text)
  "Return the patch TEXT, fit to show."
  (espalier--text (string-replace "\r\n" "\n" (or text "")) t))

(define-derived-mode espalier-diff-mode diff-mode "Espalier-Diff"
  "A diff of vendored files."
  ;; Syntax highlighting would run major modes on text that nobody has reviewed.
  (setq-local diff-font-lock-syntax nil)
  (setq buffer-read-only t))

(define-key espalier-diff-mode-map "q" #'quit-window)

(defvar espalier-plan-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map "y" #'espalier-plan-apply)
    (define-key map (kbd "C-c C-c") #'espalier-plan-apply)
    (define-key map "d" #'espalier-plan-diff)
    (define-key map (kbd "C-c C-k") #'espalier-plan-discard)
    (define-key map [remap quit-window] #'espalier-plan-discard)
    map))

(define-derived-mode espalier-plan-mode espalier-diff-mode "Espalier-Plan"
  "A plan that waits for approval, with any diffs below it.

\\{espalier-plan-mode-map}"
  (setq header-line-format " y: apply this plan   d: show all diffs   q: discard")
  (add-hook 'kill-buffer-hook #'espalier--forget-plan nil t))

(defun espalier--forget-plan ()
  "Delete the file of the plan in this buffer."
  (when espalier--pending
    (delete-file (plist-get espalier--pending :file))))

(defun espalier--plan-args (pending &rest flags)
  "Return the command line that carries out PENDING, with FLAGS."
  `(,@(plist-get pending :args) ,@flags "--" ,@(plist-get pending :operands)))

(defun espalier--show-plan (directory pending &optional changes)
  "Show the PENDING plan for DIRECTORY, with the diffs of CHANGES."
  (when-let ((old (get-buffer "*espalier plan*")))
    (with-current-buffer old
      (unless (eq pending espalier--pending) (espalier--forget-plan))))
  ;; Someone who went on typing elsewhere must not approve a plan by accident.
  (let ((waiting (or (eq (plist-get pending :keys) num-nonmacro-input-events)
                     (with-current-buffer (window-buffer) (derived-mode-p 'espalier-list-mode 'espalier-plan-mode))))
        (buffer (espalier--buffer "*espalier plan*" #'espalier-plan-mode directory
                                  (espalier--styled (espalier--text (plist-get pending :title)) 'bold) "\n\n"
                                  (espalier--describe-plan (plist-get pending :plan)) "\n"
                                  (mapconcat (lambda (change) (espalier--patch (alist-get 'diff change))) changes ""))))
    (with-current-buffer buffer (setq espalier--pending pending))
    (if waiting (pop-to-buffer buffer) (display-buffer buffer))
    (message nil)))

(defun espalier--show-diffs (directory pending changes &optional failed)
  "Show the PENDING plan for DIRECTORY once the diffs of CHANGES are known.
FAILED is as for `espalier--run'."
  (espalier--run directory (espalier--plan-args pending "--dry-run" "--diff")
                 (lambda (result _)
                   ;; The plan may have been applied or discarded meanwhile.
                   (when (file-exists-p (plist-get pending :file))
                     (espalier--show-plan
                      directory pending
                      (seq-filter (lambda (change) (espalier--named (alist-get 'name change) changes))
                                  (alist-get 'changes result)))))
                 failed))

(defun espalier--change (command &optional operands)
  "Plan the COMMAND, a list of words, with OPERANDS, and show the plan."
  (let* ((directory (espalier--project))
         (options (espalier--options))
         (flags (seq-difference options '("--audit" "--no-audit")))
         (saved (member (car command) '("apply" "upgrade")))
         (keys num-nonmacro-input-events)
         (file (make-temp-file "espalier-plan-" nil ".json"))
         (failed (lambda (failure) (delete-file file) (espalier--show-error failure))))
    (cond ((equal command '("repair"))  ; It merges, builds and runs nothing.
           (setq flags (seq-intersection flags '("--offline" "--commit" "--no-commit" "--push" "--no-push"))))
          ((not (espalier--options "--on-conflict"))
           (push "--on-conflict=markers" flags)))
    (espalier--dismiss-error)
    (message "Planning...")
    (espalier--run
     directory
     (if saved
         `("plan" "--out" ,file ,@(and (equal (car command) "upgrade") '("--upgrade"))
           ,@(espalier--options "--offline") "--" ,@operands)
       `(,@command "--dry-run" ,@flags "--" ,@operands))
     (lambda (plan json)
       (let-alist plan
         (let ((pending (list :plan plan :file file :keys keys
                              :title (string-join `("espalier" ,@command ,@options ,@operands) " ")
                              :args (if saved `("apply" "--plan" ,file ,@flags) `(,@command "--expect" ,file ,@flags))
                              :operands (unless saved operands)))
               (audited (cond ((member "--no-audit" options) nil)
                              ((member "--audit" options) .changes)
                              (t (seq-filter (lambda (change) (alist-get 'audit change)) .changes)))))
           (unless saved
             (let ((coding-system-for-write 'utf-8-unix))
               (write-region json nil file nil 'silent)))
           (cond (audited (espalier--show-diffs directory pending audited failed))
                 ((or .changes .files .warnings) (espalier--show-plan directory pending))
                 (t (delete-file file) (message "Nothing to do"))))))
     failed)))

(defun espalier-plan-diff ()
  "Show what this plan does to every file."
  (interactive nil espalier-plan-mode)
  (espalier--show-diffs espalier--directory espalier--pending
                        (or (alist-get 'changes (plist-get espalier--pending :plan))
                            (user-error "This plan changes no package"))))

(defun espalier-plan-discard ()
  "Close this plan, and change nothing."
  (interactive nil espalier-plan-mode)
  (quit-window t))

(defun espalier-plan-apply ()
  "Apply the plan in this buffer.  The command refuses it if it is stale."
  (interactive nil espalier-plan-mode)
  (let* ((directory espalier--directory)
         (pending (or espalier--pending (user-error "There is no plan here")))
         (file (plist-get pending :file)))
    (espalier--run directory (espalier--plan-args pending)
                   (lambda (result _)
                     (delete-file file)
                     (espalier--changed directory (espalier--outcome result)))
                   (lambda (failure)
                     (delete-file file)
                     (pcase (alist-get 'code failure)
                       ("conflict-pending" (let ((espalier--directory directory)) (espalier-resolve)))
                       ("push-failed" (espalier--changed directory "Applied, but not pushed")
                        (espalier--show-error failure))
                       (_ (espalier--show-error failure)))))
    (setq espalier--pending nil)
    (quit-window t)
    (message "Applying...")))

(defun espalier--outcome (result)
  "Return a sentence about the RESULT of an apply."
  (let-alist result
    (concat "Applied: "
            (cond (.staged "the changes are staged, not committed")
                  ((cdr .commits) (format "%d commits" (length .commits)))
                  (.commits "1 commit")
                  (t "no commit was needed"))
            (and .pushed ", pushed"))))

;;;; The running Emacs

(defun espalier--revert-files (directory)
  "Revert the unmodified buffers whose files in DIRECTORY have changed."
  (dolist (buffer (buffer-list))
    (with-current-buffer buffer
      (when (and buffer-file-name (not (file-remote-p buffer-file-name)) (not (buffer-modified-p))
                 (not (verify-visited-file-modtime)) (file-exists-p buffer-file-name)
                 (file-in-directory-p buffer-file-name directory))
        (revert-buffer t t t)))))

(defun espalier--activate (listing)
  "Take up the load path and autoloads of LISTING, if they are meant for us."
  (let-alist listing
    (when (and .loader (file-exists-p .loader)
               (or (file-equal-p .directory espalier-directory)
                   (and (boundp 'espalier--root)
                        (file-equal-p (symbol-value 'espalier--root) (file-name-directory .loader)))))
      ;; Keep the spelling that the init file used, or a linked folder would be on the path twice.
      (let* ((known (and (boundp 'espalier--root)
                         (expand-file-name (file-name-nondirectory .loader) (symbol-value 'espalier--root))))
             (loader (if (and known (file-equal-p known .loader)) known .loader)))
        (dolist (variable '(load-path custom-theme-load-path))
          (set variable (seq-remove (lambda (folder)
                                      (and (stringp folder) (string-prefix-p (file-name-directory loader) folder)
                                           (not (file-directory-p folder))))
                                    (symbol-value variable))))
        (load loader nil t t)))))

(defun espalier--changed (directory outcome)
  "Catch up with a change in DIRECTORY, and then report OUTCOME."
  (espalier--revert-files directory)
  (espalier--relist directory (lambda (listing)
                                (espalier--activate listing)
                                (run-hooks 'espalier-after-change-hook)
                                (message "%s" outcome))))

(defun espalier--current-listing ()
  "Return the listing of this buffer, or else ask for one."
  (or espalier--listing (espalier--ask "list")))

(defun espalier--package (name)
  "Return what the listing says of the package NAME."
  (or (espalier--named name (alist-get 'packages (espalier--current-listing)))
      (user-error "There is no package %s" (espalier--text name))))

(defun espalier--folder (name)
  "Return the vendored folder of the package NAME."
  (let* ((espalier--listing (espalier--current-listing))
         (path (alist-get 'path (espalier--package name))))
    (file-name-as-directory (expand-file-name (concat "./" path) (alist-get 'directory espalier--listing)))))

(defun espalier-reload (name)
  "Load again the files of the package NAME that are loaded, or else its library."
  (interactive (list (espalier--name "Reload")))
  (let* ((folder (file-truename (espalier--folder name)))
         (loaded (seq-filter (lambda (file) (and (stringp file) (string-prefix-p folder (file-truename file))))
                             (reverse (mapcar #'car load-history))))
         (files (seq-filter #'locate-library (delete-dups (mapcar #'file-name-sans-extension loaded))))
         (load-prefer-newer t))
    (dolist (file (or files (alist-get 'provides (espalier--package name)) (list name)))
      (load file nil t))
    (message "Loaded %s" (espalier--text name))))

;;;; Conflicts

(defvar espalier--conflicts nil
  "The files that were opened for their conflicts.
They are remembered because VC stages a file as soon as its markers are gone.")

(defvar espalier-conflict-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-c") #'espalier-continue)
    (define-key map (kbd "C-c C-k") #'espalier-abort)
    map))

(define-minor-mode espalier-conflict-mode
  "Keys to finish or undo an apply that stopped on a conflict in this file."
  :lighter " Espalier"
  (if espalier-conflict-mode
      (setq header-line-format " C-c ^ u: keep yours   C-c ^ l: upstream's   C-c C-c: continue   C-c C-k: abort")
    (kill-local-variable 'header-line-format)))

(defun espalier--git (directory &rest args)
  "Run git with ARGS in DIRECTORY, and return its output."
  (with-temp-buffer
    (let ((default-directory directory) (coding-system-for-read 'utf-8-unix))
      (unless (eq 0 (apply #'call-process "git" nil t nil "--literal-pathspecs" args))
        (user-error "%s" (espalier--text (string-trim (buffer-string)) t)))
      (buffer-string))))

(defun espalier--conflicted-files (directory)
  "Return the files in DIRECTORY that are, or lately were, in conflict."
  (delete-dups
   (append (mapcar (lambda (line)
                     (expand-file-name (concat "./" (substring line (1+ (string-search "\t" line)))) directory))
                   (split-string (espalier--git directory "ls-files" "--unmerged" "-z") "\0" t))
           (seq-filter (lambda (file) (and (string-prefix-p directory file) (file-exists-p file)))
                       espalier--conflicts))))

(defun espalier--marked-p (file)
  "Return non-nil if FILE has conflict markers."
  (and (file-regular-p file)
       (with-temp-buffer
         (insert-file-contents-literally file)
         (re-search-forward smerge-begin-re nil t))))

(defun espalier--relative-names (files directory)
  "Return the names of FILES, as seen from DIRECTORY, in one string."
  (espalier--text (mapconcat (lambda (file) (file-relative-name file directory)) files ", ")))

(defun espalier-resolve ()
  "Open the files of an apply that stopped on conflicts, in `smerge-mode'."
  (interactive)
  (let* ((directory (espalier--project))
         (files (or (espalier--conflicted-files directory) (user-error "No file is in conflict")))
         (marked (seq-filter #'espalier--marked-p files))
         ;; These files now hold upstream's text, which must not set variables or run code.
         (enable-local-variables nil))
    (setq espalier--conflicts (seq-union files espalier--conflicts))
    (espalier--revert-files directory)
    (dolist (file marked)
      (with-current-buffer (find-file-noselect file t)
        (setq espalier--directory directory)
        (smerge-mode 1)
        (espalier-conflict-mode 1)
        (goto-char (point-min))
        (when (re-search-forward smerge-begin-re nil t) (beginning-of-line))))
    (when marked (pop-to-buffer (find-buffer-visiting (car marked))))
    (message "Resolve %s, then continue" (espalier--relative-names (or marked files) directory))))

(defun espalier--end-conflicts (directory flag)
  "Run apply with FLAG in DIRECTORY, and put the conflicts' buffers in order."
  (espalier--dismiss-error)
  (espalier--run
   directory (list "apply" flag)
   (lambda (result _)
     (setq espalier--conflicts (seq-remove (lambda (file) (string-prefix-p directory file)) espalier--conflicts))
     (dolist (buffer (buffer-list))
       (with-current-buffer buffer
         (when (and espalier-conflict-mode (equal espalier--directory directory))
           (espalier-conflict-mode -1)
           (smerge-mode -1)
           (quit-windows-on buffer))))
     (espalier--changed directory (if (alist-get 'aborted result) "Aborted" (espalier--outcome result))))))

(defun espalier--save-conflicts (files)
  "Save the buffers that visit FILES."
  (dolist (buffer (delq nil (mapcar #'find-buffer-visiting files)))
    (with-current-buffer buffer
      ;; A backup would be a stray file in the package.
      (let ((backup-inhibited t))
        (when (buffer-modified-p) (save-buffer))))))

(defun espalier-continue ()
  "Save and stage the resolved files, and finish the apply that had stopped.
If a file still has conflict markers, go to it instead."
  (interactive)
  (let* ((directory (espalier--project))
         (files (espalier--conflicted-files directory)))
    (espalier--save-conflicts files)
    (cond ((seq-some #'espalier--marked-p files) (espalier-resolve))
          ((or (not files) (y-or-n-p (format "Stage %s and continue? " (espalier--relative-names files directory))))
           (when files (apply #'espalier--git directory "add" "--all" "--force" "--" files))
           (espalier--end-conflicts directory "--continue")))))

(defun espalier-abort ()
  "Undo the apply that stopped on conflicts.
The command keeps a copy of a half-made resolution."
  (interactive)
  (when (y-or-n-p "Undo the apply that stopped on conflicts? ")
    (let ((directory (espalier--project)))
      (espalier--save-conflicts (espalier--conflicted-files directory))
      (espalier--end-conflicts directory "--abort"))))

;;;; Prompts

(defun espalier--at-point ()
  "Return the package at point, unless there is a prefix argument."
  (and (not current-prefix-arg) (derived-mode-p 'espalier-list-mode) (tabulated-list-get-id)))

(defun espalier--required (answer)
  "Return ANSWER, which must not be empty."
  (if (seq-empty-p answer) (user-error "Nothing was named") answer))

(defun espalier--name (verb)
  "Return the package at point, or ask for one to VERB."
  (or (espalier--at-point)
      (espalier--required (completing-read (concat verb " package: ") (espalier--completions "log") nil t))))

(defun espalier--targets (verb)
  "Return the packages in the region or at point, or ask for some to VERB."
  (espalier--required
   (cond ((and (derived-mode-p 'espalier-list-mode) (use-region-p))
          (setq deactivate-mark t)
          (delete-dups (cl-loop for position from (region-beginning) below (region-end)
                                when (tabulated-list-get-id position) collect it)))
         ((espalier--at-point) (list (espalier--at-point)))
         (t (completing-read-multiple (concat verb " packages or groups: ") (espalier--completions "upgrade"))))))

(defun espalier--group (prompt &optional groups)
  "Ask with PROMPT for one of GROUPS, or else for any group."
  (espalier--required (completing-read prompt (or groups (espalier--completions "group" "add")))))

(defun espalier--read-version (package)
  "Ask for a version of PACKAGE.
Return (VERSION BRANCH), of which one at most is set.
Upstream is asked only when its versions are needed."
  (let* ((directory (espalier--project))
         (known nil)
         (names (lambda (kind field)
                  (unless known
                    (let ((espalier--directory directory))
                      (setq known (espalier--ask "versions" "--" package))))
                  (mapcar (lambda (row) (alist-get field row)) (alist-get kind known))))
         (answer (completing-read
                  "Version, range or branch (empty for the newest): "
                  (lambda (text predicate action)
                    (pcase action
                      ('metadata '(metadata (display-sort-function . identity) (cycle-sort-function . identity)))
                      ((or 'lambda `(boundaries . ,_)) nil)
                      (_ (complete-with-action
                          action (append (funcall names 'releases 'version) (funcall names 'branches 'name))
                          text predicate)))))))
    (cond ((string-empty-p answer) (list nil nil))
          ((and (member answer (funcall names 'branches 'name))
                (not (member answer (funcall names 'releases 'version))))
           (list nil answer))
          (t (list answer nil)))))

;;;; Commands

;;;###autoload
(defun espalier-install (package &optional version branch)
  "Install PACKAGE, a name or a remote, at VERSION or following BRANCH.
For a package that is installed, change its version."
  (interactive
   (let ((package (espalier--required (completing-read "Install (name or remote): " (espalier--completions "add")))))
     (cons package (espalier--read-version package))))
  (espalier--change `("add" ,@(and branch (list (concat "--branch=" branch))))
                    (list (concat package (and version "@") version))))

;;;###autoload
(defun espalier-upgrade (targets)
  "Upgrade TARGETS, which are packages or groups."
  (interactive (list (espalier--targets "Upgrade")))
  (espalier--change '("upgrade") targets))

;;;###autoload
(defun espalier-upgrade-all ()
  "Upgrade every package."
  (interactive)
  (espalier--change '("upgrade")))

;;;###autoload
(defun espalier-apply ()
  "Make the packages match the manifest."
  (interactive)
  (espalier--change '("apply")))

;;;###autoload
(defun espalier-remove (targets)
  "Remove TARGETS, which are packages or groups."
  (interactive (list (espalier--targets "Remove")))
  (espalier--change '("remove") targets))

(defun espalier-reinstall (targets)
  "Discard the local edits to TARGETS."
  (interactive (list (espalier--targets "Reinstall")))
  (espalier--change '("reinstall") targets))

(defun espalier-repair (&optional targets)
  "Repair TARGETS, or with none every package."
  (interactive (list (and (or current-prefix-arg (use-region-p)) (espalier--targets "Repair"))))
  (espalier--change '("repair") targets))

(defun espalier-rollback (&optional revision)
  "Undo the last apply, or with a prefix argument return to REVISION."
  (interactive (list (and current-prefix-arg (espalier--required (read-string "Return to revision: ")))))
  (espalier--change '("rollback") (and revision (list revision))))

(defun espalier-set (name key values)
  "Give the package NAME's KEY the VALUES, or with none remove the key."
  (interactive
   (let* ((name (espalier--name "Configure"))
          (key (espalier--required (completing-read "Key: " (espalier--completions "set" name)))))
     (list name key (split-string-and-unquote (read-string (format "Values of %s (empty to unset): " key))))))
  (espalier--change (list (if values "set" "unset")) `(,name ,key ,@values)))

(defun espalier-toggle-update (name)
  "Switch the package NAME between releases and the tip of its branch."
  (interactive (list (espalier--name "Toggle")))
  (espalier-set name "update"
                (if (equal (alist-get 'policy (espalier--package name)) "unstable") '("stable") '("unstable"))))

(defun espalier-edit-remote (name remote)
  "Take the package NAME from REMOTE."
  (interactive
   (let ((name (espalier--name "Edit")))
     (let-alist (espalier--package name)
       (list name (espalier--required (read-string "Remote: " .remote nil .otherRemotes))))))
  (espalier-set name "remote" (list remote)))

(defun espalier-edit-other-remotes (name remotes)
  "Let the package NAME fall back on REMOTES."
  (interactive
   (let* ((name (espalier--name "Edit"))
          (old (combine-and-quote-strings (alist-get 'otherRemotes (espalier--package name)))))
     (list name (split-string-and-unquote (read-string "Other remotes, with spaces between: " old)))))
  (espalier-set name "other-remotes" remotes))

(defun espalier-group-add (names group)
  "Put the packages NAMES in GROUP, making it if need be."
  (interactive (list (espalier--targets "Group") (espalier--group "Add to group: ")))
  (espalier--change '("group" "add") (cons group names)))

(defun espalier-group-remove (name group)
  "Take the package NAME out of GROUP."
  (interactive
   (let ((name (espalier--name "Ungroup")))
     (list name (espalier--group "Take out of group: " (or (alist-get 'groups (espalier--package name))
                                                           (user-error "This package is in no group"))))))
  (espalier--change '("group" "remove") (list group name)))

(defun espalier-group-toggle (group)
  "Disable GROUP if it is enabled, and else enable it."
  (interactive (list (espalier--group "Enable or disable group: ")))
  (let-alist (espalier--named group (alist-get 'groups (espalier--ask "group" "list")))
    (espalier--change (list "group" (if .enabled "disable" "enable")) (list group))))

(defun espalier-group-delete (group)
  "Drop GROUP, and keep its packages."
  (interactive (list (espalier--group "Delete group: ")))
  (espalier--change '("group" "delete") (list group)))

(defun espalier-build (targets)
  "Run the builds of TARGETS, or with none of every package."
  (interactive (list (espalier--targets "Build")))
  (espalier--dismiss-error)
  (message "Building...")
  (espalier--run (espalier--project) `("build" "--" ,@targets)
                 (lambda (result _)
                   (let-alist result
                     (message "Built %s" (if .built (espalier--text (string-join .built ", ")) "nothing"))))))

(defun espalier-build-all ()
  "Run the build of every package."
  (interactive)
  (espalier-build nil))

(defun espalier--describe-commit (commit)
  "Return a line for COMMIT."
  (let-alist commit
    (concat (espalier--styled (seq-take .commit 7) 'shadow) (format-time-string " %F " .time)
            (and .tags (espalier--styled (espalier--text (format "(%s) " (string-join .tags ", "))) 'bold))
            (espalier--text .subject) "\n")))

(defun espalier-log (name)
  "Show upstream's commits since the locked version of the package NAME."
  (interactive (list (espalier--name "Log of")))
  (let ((directory (espalier--project)))
    (espalier--run directory `("log" ,@(espalier--options "--offline") "--" ,name)
                   (lambda (result _)
                     (let-alist result
                       (pop-to-buffer
                        (espalier--buffer "*espalier log*" #'special-mode directory
                                          (espalier--text (format "%s %s -> %s" .name .from .to)) "\n\n"
                                          (if .commits
                                              (mapconcat #'espalier--describe-commit .commits "")
                                            "No new commits.\n"))))))))

(defun espalier-diff (name)
  "Show the committed local edits to the package NAME."
  (interactive (list (espalier--name "Edits to")))
  (let ((directory (espalier--project)))
    (espalier--run directory (list "diff" "--" name)
                   (lambda (result _)
                     (let-alist (car (alist-get 'packages result))
                       (if (not .patch)
                           (message "%s has no committed edits" (espalier--text name))
                         (pop-to-buffer (espalier--buffer "*espalier diff*" #'espalier-diff-mode directory
                                                          (espalier--patch .patch)))
                         (setq default-directory (espalier--folder .name))))))))

(defun espalier-visit (name)
  "Open the vendored folder of the package NAME."
  (interactive (list (espalier--name "Visit")))
  (dired (espalier--folder name)))

(defun espalier--vendored-p (file)
  "Return non-nil if FILE is in the folder of a package."
  (let ((espalier--listing (espalier--current-listing)))
    (seq-some (lambda (package) (file-in-directory-p file (espalier--folder (alist-get 'name package))))
              (alist-get 'packages espalier--listing))))

;;;###autoload
(defun espalier-find-package (&optional name)
  "Jump between a vendored file and its development checkout, keeping the line.
Outside a file, or with a prefix argument, open the checkout of package NAME."
  (interactive (list (and (or current-prefix-arg (not buffer-file-name)) (espalier--name "Find"))))
  (let* ((directory (espalier--project))
         (file (unless name (file-truename buffer-file-name)))
         (line (line-number-at-pos nil t))
         (column (current-column)))
    (espalier--run directory `("find" ,@(and file (not (espalier--vendored-p file)) '("--vendored"))
                               "--" ,(or name file))
                   (lambda (result _)
                     (find-file (alist-get 'path result))
                     (setq espalier--directory directory)
                     (when file
                       (widen)
                       (goto-char (point-min))
                       (forward-line (1- line))
                       (move-to-column column))))))

;;;###autoload (autoload 'espalier-menu "espalier" nil t)
(transient-define-prefix espalier-menu ()
  "Run an Espalier command, with options."
  ;; The options start with a comma, since a dash is the key of a command.
  :incompatible '(("--audit" "--no-audit") ("--build" "--no-build")
                  ("--commit" "--no-commit") ("--push" "--no-push"))
  ["Options"
   [(",a" "Audit" "--audit") (",b" "Build" "--build") (",c" "Commit" "--commit") (",p" "Push" "--push")
    (",o" "Offline" "--offline") (",x" "Conflicts" "--on-conflict=" :choices ("markers" "fail" "ours" "theirs"))]
   [(",A" "No audit" "--no-audit") (",B" "No build" "--no-build") (",C" "Only stage" "--no-commit")
    (",P" "No push" "--no-push") (",H" "No hooks" "--no-hooks")]]
  [["Change"
    ("i" "install" espalier-install) ("u" "upgrade" espalier-upgrade) ("U" "upgrade all" espalier-upgrade-all)
    ("d" "remove" espalier-remove) ("R" "reinstall" espalier-reinstall) ("a" "apply" espalier-apply)
    ("r" "repair" espalier-repair) ("z" "roll back" espalier-rollback)]
   ["Configure"
    ("t" "stable or unstable" espalier-toggle-update) ("e" "remote" espalier-edit-remote)
    ("E" "other remotes" espalier-edit-other-remotes) ("s" "any key" espalier-set)
    ("+" "add to group" espalier-group-add) ("-" "take out of group" espalier-group-remove)
    ("T" "group on or off" espalier-group-toggle) ("x" "delete group" espalier-group-delete)]
   ["Look"
    ("v" "check latest" espalier-check-latest :if-derived espalier-list-mode)
    ("V" "check all" espalier-check-all :if-derived espalier-list-mode)
    ("l" "upstream's log" espalier-log) ("=" "local edits" espalier-diff)
    ("f" "checkout" espalier-find-package) ("$" "output" espalier-show-output)]
   ["Other"
    ("b" "build" espalier-build) ("B" "build all" espalier-build-all) ("G" "reload" espalier-reload)
    ("C" "open conflicts" espalier-resolve) ("c" "continue" espalier-continue) ("k" "abort" espalier-abort)]])

;;;; The pin file

(defvar espalier--pin-watch nil)
(defvar espalier--pin-timer nil)

(defun espalier--checkout (directory file)
  "Return DIRECTORY to the revision in the pin FILE."
  (espalier--run directory (list "checkout" "--pin-file" file)
                 (lambda (result _)
                   (let-alist result
                     (when .changed
                       (espalier--changed directory (format "Packages are now at %s" (seq-take .commit 7))))))))

(defun espalier--watch-pin (directory file)
  "Run checkout in DIRECTORY whenever the pin FILE changes."
  ;; The folder is watched, since git replaces a file rather than writing to it.
  (setq espalier--pin-watch
        (file-notify-add-watch
         (file-name-directory file) '(change)
         (lambda (event)
           (when (and (member file (cddr event)) (file-exists-p file))
             (when espalier--pin-timer (cancel-timer espalier--pin-timer))
             (setq espalier--pin-timer (run-at-time 0.5 nil #'espalier--checkout directory file)))))))

;;;###autoload
(define-minor-mode espalier-pin-mode
  "Run the checkout command whenever the pin file changes."
  :global t
  (when espalier--pin-watch (file-notify-rm-watch espalier--pin-watch))
  (when espalier--pin-timer (cancel-timer espalier--pin-timer))
  (setq espalier--pin-watch nil espalier--pin-timer nil)
  (let ((directory (let ((espalier--directory nil)) (espalier--project))))
    (cond ((not espalier-pin-mode))
          (espalier-pin-file (espalier--watch-pin directory (expand-file-name espalier-pin-file directory)))
          (t (espalier--run directory '("checkout" "--print-pin-file")
                            (lambda (result _)
                              (let-alist result
                                (cond ((or (not espalier-pin-mode) espalier--pin-watch))
                                      (.pinFile (espalier--watch-pin directory .pinFile))
                                      (t (espalier-pin-mode -1)
                                         (message "Espalier has no pin file to watch"))))))))))

(provide 'espalier)
;;; espalier.el ends here
