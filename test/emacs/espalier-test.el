;;; espalier-test.el --- The front end against the real command  -*- lexical-binding: t -*-

;;; Commentary:

;; test/long/emacs-front-end.test.js runs these, and makes what they start from:
;; the repository $TEST_HOST, where ink is installed at v1.0 with one line
;; edited.  Upstream has ink v2.0, which changes that line, and pen v1.0 and v2.0.
;; quill requires pen.

;;; Code:

(require 'ert)
(require 'espalier)

(setq espalier-command (list (getenv "TEST_NODE") (getenv "TEST_CLI"))
      espalier-check-upstreams nil)

(defun espalier-test-settle ()
  "Wait for every run of the command."
  (with-timeout (60 (error "The command did not finish"))
    (while espalier--running (accept-process-output nil 0.02)))
  (set-buffer (window-buffer)))

(defun espalier-test-keys (keys)
  "Type KEYS, and wait for what they start."
  (execute-kbd-macro (kbd keys))
  (espalier-test-settle))

(defun espalier-test-git (&rest args)
  (string-trim (apply #'espalier--git espalier-directory args)))

(defun espalier-test-path (file)
  (expand-file-name file espalier-directory))

(defun espalier-test-shows (buffer regexp)
  (should (string-match-p regexp (with-current-buffer buffer (buffer-string)))))

(defun espalier-test-open (name)
  "Open the list, and go to the package NAME."
  (espalier-list)
  (espalier-test-settle)
  (goto-char (point-min))
  (search-forward name))

(defmacro espalier-test-in-copy (&rest body)
  "Run BODY with a copy of the host as the configuration."
  `(let ((espalier-directory (file-name-as-directory (make-temp-file "host" t)))
         (load-path load-path)
         (buffers (buffer-list)))
     (copy-directory (getenv "TEST_HOST") espalier-directory nil t t)
     (unwind-protect
         (progn ,@body
                (should-not (directory-files temporary-file-directory nil "\\`espalier-plan-")))
       (espalier-test-settle)
       (delete-other-windows)
       (mapc #'kill-buffer (seq-difference (buffer-list) buffers)))))

(ert-deftest espalier-chooses-a-remote-and-moves-a-pin ()
  (espalier-test-in-copy
   (let* ((heard nil)
          (espalier-after-change-functions (list (lambda (changes) (setq heard (car changes))))))
     (espalier-test-open "ink")
     (espalier-test-keys "I pen RET h TAB RET v1.0 RET")
     (espalier-test-keys "y")
     (should (equal (alist-get 'action heard) "install"))
     (espalier-test-open "pen")
     (espalier-test-keys "v")
     (espalier-test-shows "*espalier*" "v2.0, 1 ahead, [0-9]+ years old")
     (espalier-test-keys "u v2.0 RET")
     (espalier-test-keys "y")
     (should (equal (let-alist heard .to.version) "v2.0")))))

(ert-deftest espalier-takes-a-pinned-package-to-the-newest ()
  (espalier-test-in-copy
   (espalier-install "pen" "v1.0")
   (espalier-test-settle)
   (espalier-test-keys "y")
   (espalier-test-open "pen")
   (espalier-test-keys "u RET")
   (espalier-test-keys "y")
   (espalier-test-shows "*espalier*" "pen +v2.0 .* stable *$")))

(ert-deftest espalier-chooses-for-a-dependency-and-runs-the-hooks ()
  (espalier-test-in-copy
   (let* ((heard nil)
          (note (lambda (name _change)
                  (push (list name (file-exists-p (espalier-test-path (concat "vendor/" name)))) heard)))
          (espalier-before-install-functions (list note))
          (espalier-after-install-functions (list note))
          (espalier-before-remove-functions (list (lambda (&rest _) (user-error "No")))))
     (espalier-test-open "ink")
     (espalier-test-keys "i quill RET RET")
     (espalier-test-shows "*espalier plan*" "install pen  v2.0")
     (espalier-test-keys "c RET RET v1.0 RET")
     (espalier-test-keys "y")
     (espalier-test-shows "*espalier*" "pen +v1.0 .*dependency")
     (should (equal (reverse heard) '(("pen" nil) ("quill" nil) ("pen" t) ("quill" t))))
     (espalier-remove '("quill"))
     (espalier-test-settle)
     (should-error (espalier-test-keys "y") :type 'user-error)
     (espalier-test-keys "q")
     (should (file-exists-p (espalier-test-path "vendor/quill"))))))

(ert-deftest espalier-shows-dates-and-staleness-and-runs-post-actions ()
  (espalier-test-in-copy
   (espalier-test-open "ink")
   (espalier-test-keys "v")
   (espalier-test-keys "D")
   (espalier-test-shows "*espalier*" "v1.0, 20..-..-.. +v2.0, 1 ahead, 20..-..-.. .* upgradable edited")
   (let ((espalier-stale-after 0))
     (espalier-test-keys "g"))
   (espalier-test-shows "*espalier*" "stale")
   (fset 'ink-version #'ignore)
   (espalier-test-keys "P")
   (should (file-exists-p (espalier-test-path "vendor/ink/ink.elc")))
   (should (equal (funcall 'ink-version) "mine"))))

(ert-deftest espalier-finds-a-checkout-and-releases-it ()
  (espalier-test-in-copy
   (let* ((checkouts (make-temp-file "checkouts" t))
          (espalier-development-directories (list checkouts)))
     (espalier-test-git "clone" "-q" (getenv "TEST_CHECKOUT") (expand-file-name "ink" checkouts))
     (should (member (expand-file-name "ink" checkouts) (espalier--remote-completions)))
     (espalier-find-package "ink")
     (espalier-test-settle)
     (should (file-in-directory-p default-directory checkouts))
     (cl-letf (((symbol-function 'y-or-n-p) #'always))
       (espalier-bump "minor"))
     (espalier-test-settle)
     (should (string-match-p "v2.1" (espalier--git (expand-file-name "ink" checkouts) "tag"))))))

(ert-deftest espalier-installs-loads-and-removes ()
  (espalier-test-in-copy
   (espalier-test-open "ink")
   (espalier-test-keys "i pe TAB RET v1 TAB RET")
   (espalier-test-shows "*espalier plan*" "\\+ install pen  v1.0")
   (should-not (file-exists-p (espalier-test-path "vendor/pen")))
   (espalier-test-keys "y")
   (should (autoloadp (symbol-function 'pen-version)))
   (should (equal (funcall 'pen-version) "1.0"))
   (search-forward "pen")
   (fset 'pen-version #'ignore)
   (espalier-test-keys "G")
   (should (equal (funcall 'pen-version) "1.0"))
   (espalier-test-keys "d")
   (espalier-test-keys "y")
   (should-not (string-search "pen" (buffer-string)))
   (should-not (member (espalier-test-path "vendor/pen") load-path))
   (should (equal (espalier-test-git "status" "--porcelain") ""))))

(ert-deftest espalier-audits-an-upgrade-and-resolves-its-conflict ()
  (espalier-test-in-copy
   (write-region "policy: { audit: true }\n" nil (espalier-test-path "espalier.yaml") t)
   (let ((espalier-check-upstreams t))
     (espalier-test-open "ink"))
   (should (eq (get-text-property (1- (point)) 'face) 'espalier-upgradable))
   (espalier-test-shows (current-buffer) "ink +v1.0 +v2.0, 1 ahead, ")
   (espalier-test-keys "u")
   (should (derived-mode-p 'diff-mode))
   (espalier-test-shows (current-buffer) "your edits conflict in ink.el")
   (espalier-test-shows (current-buffer) (regexp-quote "+;; \\x1b[2J\\u202e"))
   (espalier-test-keys "y")
   (should (and smerge-mode (equal buffer-file-name (espalier-test-path "vendor/ink/ink.el"))))
   (should-not (local-variable-p 'fill-column))
   (espalier-test-keys "C-c C-c")
   (should (string-search "UU vendor/ink/ink.el" (espalier-test-git "status" "--porcelain")))
   (espalier-test-keys "C-c ^ u")
   (cl-letf (((symbol-function 'y-or-n-p) #'always))
     (espalier-test-keys "C-c C-c"))
   (espalier-test-shows "*espalier*" "ink +v2.0 .*edited")
   (should (string-search "\"mine\"" (espalier-test-git "show" "HEAD:vendor/ink/ink.el")))
   (should-not (string-search "<<<<<<<" (espalier-test-git "show" "HEAD:vendor/espalier-load.el")))
   (should (equal (espalier-test-git "status" "--porcelain") ""))))

(ert-deftest espalier-aborts-a-conflict ()
  (espalier-test-in-copy
   (espalier-upgrade '("ink"))
   (espalier-test-settle)
   (espalier-test-keys "y")
   (cl-letf (((symbol-function 'y-or-n-p) #'always))
     (espalier-test-keys "C-c C-k"))
   (with-current-buffer "ink.el"
     (should-not (or espalier-conflict-mode (string-search "<<<<<<<" (buffer-string)))))
   (should (equal (espalier-test-git "status" "--porcelain") ""))))

(ert-deftest espalier-names-the-files-that-a-failure-saved ()
  (should (equal (espalier--error-text '((message . "failed") (savedFiles "/a" "/b") (hints "Retry.")))
                 "error: failed\nsaved: /a\nsaved: /b\nhint: Retry.")))

(ert-deftest espalier-refuses-a-stale-plan-with-a-hint ()
  (espalier-test-in-copy
   (let ((head (espalier-test-git "rev-parse" "HEAD")))
     (espalier-group-add '("ink") "writing")
     (espalier-test-settle)
     (write-region "# Later\n" nil (espalier-test-path "espalier.yaml") t)
     (espalier-test-keys "y")
     (espalier-test-shows "*espalier error*" "error: the saved plan is stale.*\nhint: ")
     (should (equal (espalier-test-git "rev-parse" "HEAD") head)))))

(ert-deftest espalier-shows-the-log-and-the-local-edits ()
  (espalier-test-in-copy
   (espalier-log "ink")
   (espalier-test-settle)
   (espalier-test-shows "*espalier log*" (regexp-quote "(v2.0) 100%s \\x1b[31m"))
   (espalier-diff "ink")
   (espalier-test-settle)
   (espalier-test-shows "*espalier diff*" "^\\+.*\"mine\"")))

(ert-deftest espalier-repairs ()
  (espalier-test-in-copy
   (delete-file (espalier-test-path "espalier.lock"))
   (espalier-repair)
   (espalier-test-settle)
   (espalier-test-keys "y")
   (should (file-exists-p (espalier-test-path "espalier.lock")))))

(ert-deftest espalier-jumps-to-the-checkout-and-back ()
  (espalier-test-in-copy
   (let ((checkout (file-name-as-directory (getenv "TEST_CHECKOUT")))
         (enable-local-variables nil))
     (write-region (format "    other-remotes: [%S]\n" (directory-file-name checkout)) nil
                   (espalier-test-path "espalier.yaml") t)
     (find-file (espalier-test-path "vendor/ink/ink.el"))
     (forward-line 4)
     (dolist (folder (list checkout (espalier-test-path "vendor/ink/")))
       (espalier-find-package)
       (espalier-test-settle)
       (should (equal (list buffer-file-name (line-number-at-pos)) (list (concat folder "ink.el") 5)))))))

(ert-deftest espalier-follows-the-pin-file ()
  (espalier-test-in-copy
   (let* ((espalier-pin-file (expand-file-name "pin" (make-temp-file "pins" t)))
          (earlier (espalier-test-git "rev-parse" "HEAD~"))
          (changed nil)
          (espalier-after-change-hook (list (lambda () (setq changed t)))))
     (espalier-pin-mode 1)
     (unwind-protect
         (with-timeout (30 (error "The pin file was not followed"))
           (write-region (concat earlier "\n") nil espalier-pin-file)
           (while (not changed) (read-event nil nil 0.05)))
       (espalier-pin-mode -1))
     (should (equal (espalier-test-git "rev-parse" "HEAD") earlier)))))

(ert-deftest espalier-follows-a-pin-that-changed-earlier ()
  (espalier-test-in-copy
   (let ((espalier-pin-file (make-temp-file "pin"))
         (earlier (espalier-test-git "rev-parse" "HEAD~")))
     (write-region (concat earlier "\n") nil espalier-pin-file)
     (espalier-pin-mode 1)
     (espalier-pin-mode -1)
     (should (equal (espalier-test-git "rev-parse" "HEAD") earlier)))))

(ert-deftest espalier-marks-the-current-version-and-downgrades ()
  (let ((versions '((releases ((version . "v3")) ((version . "v2") (locked . t)) ((version . "v1"))))))
    (should (equal (mapcar (lambda (name) (espalier--annotate-version name versions)) '("v3" "v2" "v1"))
                   '("" "  current" "  downgrade")))))

(ert-deftest espalier-does-not-call-a-repair-an-install ()
  (let ((plan '((changes ((action . "install") (name . "ink") (to (version . "v1.0")))))))
    (should (string-match-p "repair ink" (espalier--describe-plan plan '("repair"))))))

(ert-deftest espalier-plan-opens-with-a-stop ()
  (let ((plan '((warnings ((code . "conflict-pending") (message . "stopped"))))))
    (should (equal (espalier--describe-plan plan '("apply")) "warning: stopped\n"))))

(ert-deftest espalier-starts-node-in-place-of-a-batch-file ()
  (let* ((folder (file-name-as-directory (make-temp-file "npm" t)))
         (espalier-command (list (concat folder "espalier.cmd") "--offline"))
         (exec-path (list (file-name-directory (getenv "TEST_NODE")))))
    (write-region "@ECHO off\r\n\"%_prog%\"  \"%dp0%\\node_modules\\espalier\\dist\\cli.cjs\" %*\r\n"
                  nil (car espalier-command))
    (set-file-modes (car espalier-command) #o755)
    (should (equal (espalier--command-line)
                   (list (getenv "TEST_NODE") (concat folder "node_modules/espalier/dist/cli.cjs") "--offline")))))

;;; espalier-test.el ends here
