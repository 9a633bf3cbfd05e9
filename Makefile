VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
BUILD     := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
FUZZTIME  ?= 100000x
SEEDS     ?= 20
BENCH     ?= .

SOLR_QUERIES ?= 5000

RACE             := $(findstring -race,$(TESTFLAGS))
PACKAGES_AT_ONCE ?= $(if $(RACE),2,5)
TESTS_AT_ONCE    ?= $(if $(RACE),4,5)

# What is shipped is built with this Go, because 1.26.8 has published faults in its
# HTTP/2 server. go.mod asks for less, so that building and testing download no toolchain;
# what an earlier Go builds serves no HTTP/2.
RELEASE_GO     := 1.27.3
USE_RELEASE_GO := GOTOOLCHAIN=go$(RELEASE_GO)

.PHONY: build run test browser browser-bulk s3 test-release-go compat lint fuzz fuzz-parsers chaos chaos-short model solr bench dist vagrant clean

build:
	$(BUILD) -o bin/cairn ./cmd/cairn

run: build
	bin/cairn dev

# These take long, or need the last release, Chromium, SeaweedFS or Solr. Each has a target of its own.
SEPARATE := /tests/(browser|chaos|compat|model|release|s3|solr)$$

# The tests mostly wait for nodes, so more run at once than there are cores. They share
# what they compile with the build, unless the race detector needs cgo.
GO_TEST = $(if $(RACE),,CGO_ENABLED=0) go test -trimpath -count=1 -timeout 30m -vet=off $(TESTFLAGS)

# Without the race detector, which CI uses, the tests of bulk are cut short.
# The command that the tests run is linked here once, and not by each package.
# The packages that wait the most start first, so that the quick ones fill their pauses.
test: export TEST_CAIRN_BINARY ?= $(CURDIR)/bin/cairn
test: build
	$(GO_TEST) $(if $(RACE),,-short) -p $(PACKAGES_AT_ONCE) -parallel $(TESTS_AT_ONCE) $$(go list ./tests/... ./... | grep -Ev '$(SEPARATE)')

# Drives the pages in the Chromium on PATH.
browser:
	CI=true $(GO_TEST) -parallel 4 ./tests/browser

# Deposits 5,000 files and one of 2 GiB from Chromium. It needs about 7 GiB under $TMPDIR.
browser-bulk:
	CAIRN_TEST_BULK=true CI=true $(GO_TEST) -v -run TestABulkDeposit ./tests/browser

# Keeps objects in SeaweedFS, whose weed must be on PATH.
s3:
	CI=true $(GO_TEST) -parallel 4 ./tests/s3

# Each Go has its own Unicode tables, and the replicated state must not depend on them.
# This also runs in full what is cut short under the race detector.
test-release-go:
	$(USE_RELEASE_GO) CGO_ENABLED=0 go test -trimpath ./fsm ./dataone ./internal/text/pinned ./internal/domain/ore

# Compares the exported Go names, routes, JSON fields, verbs and flags with the last release's, and runs
# its nodes beside today's. CI=true, so that a clone without that release fails instead of skipping.
compat:
	.ci/apidiff
	CI=true $(GO_TEST) -p 1 -parallel 4 ./tests/compat ./tests/release

# The same flags as the build, so that the two share what they compile.
lint: export CGO_ENABLED = 0
lint: export GOFLAGS += -trimpath
# The linter's cache holds findings by path, so one that is shared brings in those of other checkouts.
lint: export GOLANGCI_LINT_CACHE = $(CURDIR)/bin/lint-cache
lint:
	@test -z "$$(gofmt -l .)" || { gofmt -l .; echo "run gofmt -w on these"; exit 1; }
	@grep -qF 'FROM golang:$(RELEASE_GO) ' Dockerfile || { echo "the Dockerfile must build with golang:$(RELEASE_GO)"; exit 1; }
	.ci/scripts
	go build ./...
	go vet ./...
	golangci-lint run ./...
	cd bench && go vet ./... && golangci-lint run ./...

fuzz: fuzz-parsers
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzRequest ./internal/cn/index

# A count, because Go sometimes reports reaching a time limit as a failure.
fuzz-parsers:
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzIdentifier ./dataone
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzXML ./dataone
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzNormalSubject ./dataone
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzURL ./internal/text/pinned
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzMultipart ./internal/protocol/form
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzParse ./internal/solr/lucene
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzWords ./internal/solr/schema
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzRead ./internal/scimeta
	go test -run '^$$' -fuzztime $(FUZZTIME) -fuzz FuzzRead ./internal/domain/ore

# ONLY=cn, ONLY=mn or ONLY=restore runs one kind of fault, and CHAOS_FIRST is the first seed.
chaos:
ifneq ($(filter cn,$(or $(ONLY),cn)),)
	CI=true CHAOS_SEEDS=$(SEEDS) $(GO_TEST) -timeout 0 -parallel 4 -v -run 'Histories|CatchesStaleReads' ./tests/chaos
endif
ifneq ($(filter mn,$(or $(ONLY),mn)),)
	CI=true CHAOS_SEEDS=$(SEEDS) $(GO_TEST) -timeout 0 -parallel 10 -v -run 'ObjectsOutlast|CatchesLosses' ./tests/chaos
endif
ifneq ($(filter restore,$(or $(ONLY),restore)),)
	CI=true CHAOS_SEEDS=$(SEEDS) $(GO_TEST) -timeout 0 -parallel 8 -v -run 'RestoresOpenNothing' ./tests/chaos
endif

# A few seeds of each kind of fault, and of the datasets' model.
chaos-short:
	$(GO_TEST) -p 1 -parallel 4 ./tests/chaos ./tests/model

# Compares datasets with a model of their manual. MODEL_FIRST is the first seed, and one seed runs without the fixed stories.
model:
	CI=true MODEL_SEEDS=$(SEEDS) MODEL_BULK=1 $(GO_TEST) -timeout 0 -v $(if $(filter 1,$(SEEDS)),-run RandomSteps) ./tests/model

# Sends the same queries to Cairn and to the solr on PATH. SOLR_SEED draws others.
solr:
	CI=true SOLR_QUERIES=$(SOLR_QUERIES) $(GO_TEST) -timeout 0 -v ./tests/solr

bench:
	cd bench && CGO_ENABLED=0 go build -trimpath -o ../bin/etcd go.etcd.io/etcd/server/v3
	cd bench && go test -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 0

dist: build
	rm -f dist/cairn* && mkdir -p dist
	set -e; for platform in $(PLATFORMS); do \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(USE_RELEASE_GO) $(BUILD) -o dist/cairn-$$platform ./cmd/cairn; \
		case $$platform in linux-*) deploy/deb.sh dist/cairn-$$platform $(VERSION) $${platform#*-} dist/cairn_$${platform#*-}.deb;; esac; \
	done
	cd dist && sha256sum cairn* > SHA256SUMS

vagrant: build
	GOOS=linux $(USE_RELEASE_GO) $(BUILD) -o dist/vagrant/cairn ./cmd/cairn
	test -e dist/vagrant/secret || bin/cairn secret new dist/vagrant/secret
	for node in mn1 mn2; do bin/cairn token --secret-file dist/vagrant/secret --node --subject urn:node:$$node > dist/vagrant/$$node.token; done
	vagrant $(or $(VAGRANT),up)

clean:
	rm -rf bin dist
