# Go and make are all that run, build, install and test need.

export CGO_ENABLED := 0

GOLANGCI_LINT := go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
LDFLAGS := -X main.commit=$(shell git describe --always --dirty --abbrev=12 2>/dev/null)
PYTHON ?= /usr/bin/python3
# .ci/run installs .ci/conda-packages there.
CONDA_PYTHON ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/qconsole-conda/bin/python
export PYTHON CONDA_PYTHON

.PHONY: run build install test race interop compat lint bench soak generate dist screenshot gallery figures

run: build ## open the console; make run ARGS="dp-energy --seed 7" passes arguments
	@bin/qconsole $(ARGS)

build: ## build bin/qconsole
	go build -ldflags "$(LDFLAGS)" -o bin/qconsole ./cmd/qconsole

install: ## install qconsole into Go's bin folder
	go install -ldflags "$(LDFLAGS)" ./cmd/qconsole

test: ## run the tests that need nothing but Go
	go test ./...

race: ## run the concurrent packages' quick tests under the race detector, which needs a C compiler
	CGO_ENABLED=1 go test -race -short ./engine ./engine/ensemble ./devices/... ./plugins/host ./plugins/internal/... \
		./engine/feed ./engine/optimal ./cmd/qconsole/internal/replay ./tui/...
	CGO_ENABLED=1 go test -race -short -run 'Stalled|While|DuringClose|Panic|Synced|Misuse' ./recordings

interop: ## test against outside programs; .ci/packages and .ci/conda-packages list them
	go test -tags interop -count 1 -run Interop ./...

compat: ## the part of interop that compares the working tree with every release
	go test -tags interop -count 1 ./tools/compat

lint: ## run go vet, also for Windows and macOS, and golangci-lint, flake8 and mypy
	go vet -tags interop ./...
	tools/platforms/vet windows/amd64 darwin/arm64
	$(GOLANGCI_LINT) run
	$(PYTHON) -m flake8 --config .ci/setup.cfg
	$(PYTHON) -m mypy --config-file .ci/setup.cfg $$(find * -name '*.py' -not -path '*testdata/*' -not -name 'test_*' -not -name '*_pb2.py')

bench: ## run the benchmarks, one package at a time, on an idle machine
	go test -tags interop -p 1 -run '^$$' -bench . -timeout 30m ./...

soak: build ## abuse a server for 20 minutes and look for leaks, then kill 1,000 consoles; make soak SOAK=2m KILLS=20 is shorter; needs Linux and pgrep
	go test -count 1 -v -timeout 0 -run TestSoak ./tools/soak -qconsole "$(CURDIR)/bin/qconsole" -length $(or $(SOAK),20m)
	go test -count 1 -v -timeout 0 -run TestKills ./devices -qconsole "$(CURDIR)/bin/qconsole" -kills $(or $(KILLS),1000)

generate: ## regenerate the kernels' assembly and the protocol's code; needs protoc 3.21, whose Python suits every later runtime
	go generate ./internal/simd
	GOBIN=$(CURDIR)/bin go install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
	GOBIN=$(CURDIR)/bin go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
	PATH="$(CURDIR)/bin:$$PATH" protoc -I plugins/sdk/proto controller.proto \
		--go_out=paths=source_relative:plugins/internal/wire --go-grpc_out=paths=source_relative:plugins/internal/wire \
		--python_out=plugins/sdk/python/qconsole --pyi_out=plugins/sdk/python/qconsole

dist: ## build release archives, Debian packages and Python wheels into dist/; needs dpkg-deb and python3
	tools/dist/build "$(LDFLAGS)"

screenshot: build ## remake the README's picture from a real run; needs DejaVu Sans Mono
	go build -o bin/screenshot ./tools/screenshot
	TERM=xterm-256color COLORTERM=truecolor XDG_DATA_HOME=$(CURDIR)/bin/data bin/screenshot -out docs/screenshot.png -size 120x40 \
		-do 'await:step 2,1' -do 'await:Wigner ±4' -do sleep:20ms \
		bin/qconsole run photon-box --set system.cavity.levels=12 --seed 4

# Each preset, with the seed of its picture.
GALLERY ?= photon-box:1 spin:2 bell:3 bit-flip:5 cooling:1 fluorescence:1 rabi-lock:1 magnetometer:1

gallery: build ## remake the presets' pictures in docs/gallery from real runs; needs DejaVu Sans Mono
	go build -o bin/screenshot ./tools/screenshot
	for shot in $(GALLERY); do \
		TERM=xterm-256color COLORTERM=truecolor XDG_DATA_HOME=$(CURDIR)/bin/data bin/screenshot -out docs/gallery/$${shot%:*}.png \
			-size 100x30 -do 'await:REC 00:12' bin/qconsole $${shot%:*} --seed $${shot#*:} || exit; \
	done

figures: build ## redraw the paper's numerical figures in docs/figures from our own commands
	go run ./tools/figures bin/qconsole docs/figures
