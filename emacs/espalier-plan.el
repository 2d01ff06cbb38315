;;; espalier-plan.el --- Showing and approving plans  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Every change shows its plan first, and applies only that plan.

;;; Code:

(require 'diff-mode)
(require 'espalier-conflicts)

(defvar-local espalier--pending nil
  "The plan that this buffer shows, as a plist.
:plan is its data and :file holds its JSON.  :args is the command that
carries it out, and :operands are what follows that command's flags.
:request has the arguments of `espalier--change' that made it.
:title heads the buffer, and :keys counts the input before it was asked for.")

(defun espalier--version (entry)
  "Return the version of the lock ENTRY, or nil if there is no entry."
  (let-alist entry
    (and entry (or .version (concat .branch (and .branch "@") (seq-take (or .commit .sha256 "") 7))))))

(defun espalier--describe-change (change verb)
  "Return the lines that describe CHANGE, with VERB, if any, for its action."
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
      (concat "  " (apply #'espalier--styled mark) " " (or verb .action) " "
              (espalier--styled (espalier--text .name) 'bold) "  "
              (espalier--text (string-join versions " -> ")) "\n"
              (funcall lines details 'shadow) (funcall lines alerts 'warning)))))

(defun espalier--unfinished-p (warning)
  "Return non-nil if WARNING is about an apply that is not over."
  (member (alist-get 'code warning) '("conflict-pending" "apply-interrupted" "apply-running")))

(defun espalier--describe-warning (warning)
  "Return the line that describes WARNING."
  (let-alist warning
    (concat (espalier--styled "warning: " 'warning)
            (espalier--text (concat .package (and .package ": ") .message)) "\n")))

(defun espalier--describe-plan (plan command)
  "Return the text of the PLAN that COMMAND made, without its diffs."
  (let-alist plan
    (let ((unfinished (seq-find #'espalier--unfinished-p .warnings))
          ;; The actions of a repair happen to the lock alone.
          (verb (and (equal command '("repair")) "repair")))
      (concat (and unfinished (espalier--describe-warning unfinished))
              (mapconcat (lambda (change) (espalier--describe-change change verb)) .changes "")
              (mapconcat (lambda (file) (format "  ~ write %s\n" (espalier--text file))) .files "")
              (unless (or .changes .files unfinished) "  No changes.\n")
              (mapconcat (lambda (warning) (concat "\n" (espalier--describe-warning warning)))
                         (remq unfinished .warnings) "")))))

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
    (define-key map "c" #'espalier-plan-choose-dependency)
    (define-key map (kbd "C-c C-k") #'espalier-plan-discard)
    (define-key map [remap quit-window] #'espalier-plan-discard)
    map))

(defun espalier--open-dependencies ()
  "Return the names of the dependencies whose source this plan lets you choose."
  (and (member (caar (plist-get espalier--pending :request)) '("add" "apply" "upgrade"))
       (mapcan (lambda (change) (let-alist change (and .to.dependency (list .name))))
               (alist-get 'changes (plist-get espalier--pending :plan)))))

(define-derived-mode espalier-plan-mode espalier-diff-mode "Espalier-Plan"
  "A plan that waits for approval, with any diffs below it.

\\{espalier-plan-mode-map}"
  (setq header-line-format
        '(" y: apply this plan   d: show all diffs   "
          (:eval (and (espalier--open-dependencies) "c: choose a dependency   "))
          "q: discard"))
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
                                  (espalier--describe-plan (plist-get pending :plan) (car (plist-get pending :request)))
                                  "\n"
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

(defun espalier--change (command &optional operands choices options)
  "Plan the COMMAND, a list of words, with OPERANDS, and show the plan.
CHOICES are --dependency flags.  With them come the OPTIONS that the menu had."
  (let* ((directory (espalier--project))
         (options (if choices options (espalier--options)))
         (flags (seq-difference options '("--audit" "--no-audit")))
         ;; NAME@VERSION edits the manifest, which a saved plan cannot do.
         (saved (and (member (car command) '("apply" "upgrade"))
                     (not (seq-some (lambda (operand) (string-search "@" operand)) operands))))
         (keys num-nonmacro-input-events)
         (file (make-temp-file "espalier-plan-" nil ".json"))
         (failed (lambda (failure) (delete-file file) (espalier--show-error failure))))
    (cond ((equal command '("repair"))  ; It merges, builds and runs nothing.
           (setq flags (seq-intersection flags '("--offline" "--commit" "--no-commit" "--push" "--no-push"))))
          ((not (seq-some (lambda (option) (string-prefix-p "--on-conflict" option)) options))
           (push "--on-conflict=markers" flags)))
    (espalier--dismiss-error)
    (message "Planning...")
    (espalier--run
     directory
     (if saved
         `("plan" "--out" ,file ,@(and (equal (car command) "upgrade") '("--upgrade"))
           ,@(seq-intersection options '("--offline")) ,@choices "--" ,@operands)
       `(,@command "--dry-run" ,@flags ,@choices "--" ,@operands))
     (lambda (plan json)
       (let-alist plan
         (let ((pending (list :plan plan :file file :keys keys
                              :request (list command operands choices options)
                              :title (string-join `("espalier" ,@command ,@options ,@choices ,@operands) " ")
                              :args (if saved
                                        `("apply" "--plan" ,file ,@flags)
                                      `(,@command "--expect" ,file ,@flags ,@choices))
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

(defun espalier-plan-choose-dependency (name remote &optional version branch)
  "Plan again, with the dependency NAME from REMOTE, at VERSION or on BRANCH."
  (interactive
   (let* ((names (or (espalier--open-dependencies) (user-error "This plan brings no dependency")))
          (name (espalier--required (completing-read (format-prompt "Dependency" (car names))
                                                     names nil t nil nil (car names))))
          (planned (let-alist (espalier--named name (alist-get 'changes (plist-get espalier--pending :plan)))
                     .to.remote))
          (remote (completing-read (format-prompt "From" planned)
                                   (delete-dups (cons planned (ignore-error user-error (espalier--remotes-of name))))
                                   nil nil nil nil planned)))
     `(,name ,remote ,@(espalier--read-version remote)))
   espalier-plan-mode)
  (pcase-let* ((`(,command ,operands ,choices ,options) (plist-get espalier--pending :request))
               (flag (concat "--dependency=" name))
               (others (seq-remove (lambda (choice) (string-match-p (concat "\\`" (regexp-quote flag) "[=@#]") choice))
                                   choices))
               (own (list (concat flag "=" remote) (and version (concat flag "@" version))
                          (and branch (concat flag "#" branch)))))
    (espalier--change command operands (append others (delq nil own)) options)))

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
    (save-current-buffer
      (espalier--run-before-hooks (alist-get 'changes (plist-get pending :plan))))
    (espalier--run directory (espalier--plan-args pending)
                   (lambda (result _)
                     (delete-file file)
                     (espalier--changed directory (espalier--outcome result) (alist-get 'changes result)))
                   (lambda (failure)
                     (delete-file file)
                     (pcase (alist-get 'code failure)
                       ("conflict-pending" (let ((espalier--directory directory)) (espalier-resolve)))
                       ("push-failed" (espalier--changed directory "Applied, but not pushed"
                                                         (alist-get 'changes (plist-get pending :plan)))
                        (espalier--show-error failure))
                       (_ (espalier--show-error failure)))))
    (setq espalier--pending nil)
    (quit-window t)
    (message "Applying...")))

(provide 'espalier-plan)
;;; espalier-plan.el ends here
