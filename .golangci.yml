version: "2"

run:
  tests: true
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    # The layout of docs/architecture.md. A pkg is a prefix of import paths.
    depguard:
      rules:
        # The numeric library, the readers, and all that they depend on.
        library:
          files:
            - "!$test"
            - "${config-path}/ntf/**"
            - "${config-path}/tensorio/**"
            - "${config-path}/internal/solve/**"
            - "${config-path}/internal/tensor/**"
            - "${config-path}/internal/model/**"
            - "${config-path}/internal/sys/**"
            - "${config-path}/internal/format/**"
            - "!${config-path}/internal/format/ingest/**"
            - "${config-path}/internal/storage/store/**"
            - "${config-path}/internal/storage/stored/**"
          deny:
            - {pkg: github.com/apache/beam, desc: the library imports no Beam}
            - {pkg: github.com/meshntf/meshntf/transforms, desc: it imports Beam}
            - {pkg: github.com/meshntf/meshntf/pipeline, desc: it imports Beam}
            - {pkg: github.com/meshntf/meshntf/internal/graph, desc: it imports Beam}
            - {pkg: github.com/meshntf/meshntf/internal/runner, desc: it imports Beam}
            - {pkg: github.com/meshntf/meshntf/internal/format/ingest, desc: it imports Beam}
            - {pkg: github.com/meshntf/meshntf/internal/storage/checkpoint, desc: it belongs to a run of the pipeline}
            - {pkg: github.com/meshntf/meshntf/internal/storage/outdir, desc: it belongs to a run of the pipeline}
            - {pkg: log, desc: the library never prints}
        # A stage runs on any runner.
        stages:
          files:
            - "!$test"
            - "${config-path}/transforms/**"
            - "${config-path}/internal/graph/**"
            - "${config-path}/internal/format/ingest/**"
          deny:
            - {pkg: github.com/meshntf/meshntf/internal/runner, desc: a stage imports no runner}
            - {pkg: github.com/apache/beam/sdks/v2/go/pkg/beam/runners, desc: a stage imports no runner}
            - {pkg: github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx, desc: a stage imports no runner}
        # gonum/mat is allowed, as models are made of its matrices.
        transforms:
          files:
            - "!$test"
            - "${config-path}/transforms/**"
          deny:
            - {pkg: gonum.org/v1/gonum/floats, desc: mathematics belongs in internal/solve}
            - {pkg: gonum.org/v1/gonum/blas, desc: mathematics belongs in internal/solve}
            - {pkg: gonum.org/v1/gonum/lapack, desc: mathematics belongs in internal/solve}
        # It builds rounds from transforms, with the settings that it is given.
        pipeline:
          files:
            - "!$test"
            - "${config-path}/pipeline/**"
          deny:
            - {pkg: flag, desc: only cmd/launch reads flags}
            - {pkg: github.com/spf13, desc: only cmd/launch reads flags}
            - {pkg: github.com/apache/beam/sdks/v2/go/pkg/beam/register, desc: DoFns belong to the stages}
        # It has flags, progress and exit codes.
        launch:
          files:
            - "!$test"
            - "${config-path}/cmd/launch/**"
          deny:
            - {pkg: github.com/apache/beam, desc: logic belongs in pipeline}
            - {pkg: github.com/meshntf/meshntf/internal/solve/fit, desc: logic belongs in pipeline}
            - {pkg: github.com/meshntf/meshntf/internal/solve/state, desc: logic belongs in pipeline}
            - {pkg: github.com/meshntf/meshntf/internal/graph, desc: logic belongs in pipeline}
            - {pkg: github.com/meshntf/meshntf/internal/storage/checkpoint, desc: logic belongs in pipeline}
        solve:
          files:
            - "!$test"
            - "${config-path}/internal/solve/**"
          deny:
            - {pkg: os, desc: the solver knows no files}
            - {pkg: io/fs, desc: the solver knows no files}
            - {pkg: path, desc: the solver knows no files}
            - {pkg: github.com/meshntf/meshntf/internal/format, desc: the solver knows no files}
            - {pkg: github.com/meshntf/meshntf/internal/storage, desc: the solver knows no files}
        # What each package of the solver knows nothing of. It may import only the others that it lists.
        state:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/state/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of how its values are computed}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/prox
        rowsolve:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/rowsolve/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of losses or models or starts}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/prox
            - github.com/meshntf/meshntf/internal/solve/shrink
            - github.com/meshntf/meshntf/internal/solve/state
        method:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/method/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of losses or models}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/prox
            - github.com/meshntf/meshntf/internal/solve/rowsolve
            - github.com/meshntf/meshntf/internal/solve/state
        loss:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/loss/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of the solver}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/state
        structure:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/structure/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of losses}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/algebraic
            - github.com/meshntf/meshntf/internal/solve/prox
            - github.com/meshntf/meshntf/internal/solve/rowsolve
            - github.com/meshntf/meshntf/internal/solve/state
        algebraic:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/algebraic/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of the rest of the solver}]
        start:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/start/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of the search}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/algebraic
            - github.com/meshntf/meshntf/internal/solve/prox
            - github.com/meshntf/meshntf/internal/solve/state
            - github.com/meshntf/meshntf/internal/solve/structure
        search:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/search/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of losses or structures}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/state
        gaussnewton:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/gaussnewton/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of the shrinkage}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/prox
            - github.com/meshntf/meshntf/internal/solve/state
        shrink:
          list-mode: lax
          files: ["!$test", "${config-path}/internal/solve/shrink/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve/, desc: it knows nothing of Gauss-Newton steps}]
          allow:
            - github.com/meshntf/meshntf/internal/solve/state
        # The formats are built on the model, the graph's elements and the stores.
        below-formats:
          files:
            - "!$test"
            - "${config-path}/internal/model/**"
            - "${config-path}/internal/graph/**"
            - "${config-path}/internal/storage/**"
          deny:
            - {pkg: github.com/meshntf/meshntf/internal/format, desc: it imports this package}
        options:
          files:
            - "!$test"
            - "${config-path}/tensorio/options/**"
          deny:
            - {pkg: github.com/meshntf/meshntf, desc: every layer may import these settings}
        model:
          files: ["!$test", "${config-path}/internal/model/**"]
          deny: [{pkg: github.com/meshntf/meshntf/internal/solve, desc: it imports the model}]
        # Blocks and kernels are the lowest layer of the mathematics.
        tensor:
          files:
            - "!$test"
            - "${config-path}/internal/tensor/**"
          deny:
            - {pkg: github.com/meshntf/meshntf/internal/model, desc: it is built on internal/tensor}
            - {pkg: github.com/meshntf/meshntf/internal/solve, desc: it is built on internal/tensor}
            - {pkg: github.com/meshntf/meshntf/internal/storage, desc: blocks know no files}
        # Everything but tests and internal/dev itself.
        product:
          files:
            - "!$test"
            - "!${config-path}/internal/dev/**"
          deny:
            - {pkg: github.com/meshntf/meshntf/internal/dev, desc: it is for tests and benchmarks}
    errcheck:
      exclude-functions:
        # Progress and messages: there is nowhere left to report their failure.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    # The exclusions below say where each message applies.
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^(fmt\.Print(f|ln)?|print(ln)?|os\.Std(out|err))$
          msg: the library never prints
        - pattern: ^state\.Control$
          msg: a package is handed only its part of the control
        - pattern: ^os\.Args$
          msg: pipeline reads no flags
        - pattern: ^beam\.Register(DoFn|Function)$
          msg: pipeline registers no DoFns
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    generated: strict
    rules:
      # Closing what was only read cannot lose data. Writers check Close without defer.
      - linters: [errcheck]
        source: 'defer .*\.Close\(\)'
      - linters: [forbidigo]
        path: _test\.go$
      - linters: [forbidigo]
        text: the library never prints
        path-except: ^(ntf|tensorio|internal/(solve|tensor|model|sys|format|storage/(store|stored)))/
      - linters: [forbidigo]
        text: the library never prints
        path: ^internal/format/ingest/
      - linters: [forbidigo]
        text: only its part of the control
        path-except: ^internal/solve/(rowsolve|method|loss|structure|start|search|gaussnewton|shrink)/
      - linters: [forbidigo]
        text: pipeline (reads|registers) no
        path-except: ^pipeline/

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
