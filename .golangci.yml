version: "2"

run:
  build-tags: [interop]

linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert]
  settings:
    misspell:
      locale: UK
      mode: restricted
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: var-naming
          arguments: [[], [], [{ skipPackageNameChecks: true }]]
        - name: unused-parameter
        - name: receiver-naming
        - name: context-as-argument
          arguments: [{ allowTypesBefore: "*testing.T,testing.TB" }]
    staticcheck:
      # Messages end in a question where they suggest a fix.
      checks: [all, -ST1005, -QF1001, -QF1008]
    depguard: # imports point inward
      rules:
        engine:
          files: ["**/engine/**", "!$test"]
          deny:
            - { pkg: github.com/qconsole/qconsole/devices, desc: the engine knows no driver }
            - { pkg: github.com/qconsole/qconsole/plugins, desc: the engine knows no plugin }
            - { pkg: github.com/qconsole/qconsole/recordings, desc: the engine knows no file format }
            - { pkg: github.com/qconsole/qconsole/engine/feed, desc: the engine knows no screen }
        quantum:
          files: ["**/engine/quantum/**", "!$test"]
          list-mode: strict
          allow: [errors, fmt, math, golang.org/x/sys/cpu, github.com/qconsole/qconsole/internal/stream]
        screen:
          files: ["$all", "!**/tui/**", "!**/cmd/**", "!$test", "!**/internal/{screenshot,sshtest,terminal}/**"]
          deny:
            - { pkg: github.com/qconsole/qconsole/tui, desc: only commands open a screen }
            - { pkg: github.com/charmbracelet, desc: terminal libraries stay inside tui/ }
            - { pkg: github.com/NimbleMarkets, desc: terminal libraries stay inside tui/ }
        devices:
          files: ["**/devices/**", "!$test"]
          deny:
            - { pkg: github.com/qconsole/qconsole/plugins, desc: devices meet the rest only through the engine }
            - { pkg: github.com/qconsole/qconsole/recordings, desc: devices meet the rest only through the engine }
        plugins:
          files: ["**/plugins/**", "!$test"]
          list-mode: lax
          allow: [github.com/qconsole/qconsole/recordings/labfile] # openloop reads its table with it
          deny:
            - { pkg: github.com/qconsole/qconsole/devices, desc: plugins meet the rest only through the engine }
            - { pkg: github.com/qconsole/qconsole/recordings, desc: plugins meet the rest only through the engine }
        recordings:
          files: ["**/recordings/**", "!$test"]
          deny:
            - { pkg: github.com/qconsole/qconsole/devices, desc: recordings meet the rest only through the engine }
            - { pkg: github.com/qconsole/qconsole/plugins, desc: recordings meet the rest only through the engine }
  exclusions:
    generated: lax
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/qconsole/qconsole]
