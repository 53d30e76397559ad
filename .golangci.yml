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
    # Imports run one way, outside tests:
    # cmd, tools → tui → plugins → recordings, devices → engine → internal
    depguard:
      rules:
        tui:
          files: ["${base-path}/tui/**", "!$test"]
          deny:
            - &cmd { pkg: github.com/qconsole/qconsole/cmd, desc: "imports run one way: see docs/architecture.md" }
            - &tools { <<: *cmd, pkg: github.com/qconsole/qconsole/tools }
            - &examples { <<: *cmd, pkg: github.com/qconsole/qconsole/examples }
            - &root { <<: *cmd, pkg: github.com/qconsole/qconsole$ }
        plugins:
          files: ["${base-path}/plugins/**", "!$test"]
          deny:
            - *cmd
            - *tools
            - *examples
            - *root
            - &tui { <<: *cmd, pkg: github.com/qconsole/qconsole/tui }
            - &devices { <<: *cmd, pkg: github.com/qconsole/qconsole/devices }
        recordings:
          files: ["${base-path}/recordings/**", "!$test"]
          deny: [*cmd, *tools, *examples, *root, *tui, &plugins { <<: *cmd, pkg: github.com/qconsole/qconsole/plugins }, *devices]
        devices:
          files: ["${base-path}/devices/**", "!$test"]
          deny: [*cmd, *tools, *examples, *root, *tui, *plugins, &recordings { <<: *cmd, pkg: github.com/qconsole/qconsole/recordings }]
        engine:
          files: ["${base-path}/engine/**", "!$test"]
          deny: [*cmd, *tools, *examples, *root, *tui, *plugins, *recordings, *devices]
        train:
          files: ["${base-path}/internal/train/**", "!$test"]
          deny: [*cmd, *tools, *examples, *root, *tui, *plugins, *recordings, *devices]
        leaves:
          files: ["${base-path}/internal/**", "!${base-path}/internal/{testkit,train}/**", "!$test"]
          deny: [*cmd, *tools, *examples, *root, *tui, *plugins, *recordings, *devices, { <<: *cmd, pkg: github.com/qconsole/qconsole/engine }]

        testkit:
          files: [$all, "!$test", "!${base-path}/tools/**", "!${base-path}/internal/testkit/**"]
          deny:
            - { pkg: github.com/qconsole/qconsole/internal/testkit, desc: it is for tests and tools }
        terminal:
          files: [$all, "!$test", "!${base-path}/{cmd,tools,tui}/**", "!${base-path}/internal/testkit/**"]
          deny:
            - { pkg: github.com/charmbracelet, desc: terminal libraries stay inside tui/ }
            - { pkg: github.com/NimbleMarkets, desc: terminal libraries stay inside tui/ }
        small-controllers:
          files: ["${base-path}/{engine,plugins}/**", "!${base-path}/plugins/openloop/**", "!$test"]
          deny:
            - { pkg: github.com/qconsole/qconsole/recordings, desc: of the plugins only openloop links SQLite }
            - { pkg: github.com/qconsole/qconsole/internal/figure, desc: a controller links no plots }
            - { pkg: gonum.org/v1/plot, desc: a controller links no plots }
        loop:
          files: ["${base-path}/engine/**", "!${base-path}/engine/feed/**", "!$test"]
          deny:
            - { pkg: github.com/qconsole/qconsole/engine/feed, desc: the loop knows no screen }
        quantum:
          files: ["${base-path}/engine/quantum/**", "!$test"]
          deny:
            - &io { pkg: io, desc: the physics does no I/O }
            - { <<: *io, pkg: os }
            - { <<: *io, pkg: net }
            - { <<: *io, pkg: log }
            - { <<: *io, pkg: syscall }
  exclusions:
    generated: lax
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/qconsole/qconsole]
