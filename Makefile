VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
BUILD   := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'

.PHONY: build run test lint fuzz chaos bench dist clean

build:
	$(BUILD) -o bin/cairn ./cmd/cairn

run: build
	bin/cairn dev

test:
	go test -timeout 14m $(TESTFLAGS) ./...

SEEDS ?= 20
chaos:
	CHAOS_SEEDS=$(SEEDS) go test -count=1 -timeout 0 -parallel 3 -v ./tests/chaos

BENCH ?= .
bench:
	cd bench && CGO_ENABLED=0 go build -trimpath -o ../bin/etcd go.etcd.io/etcd/server/v3
	cd bench && go test -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 0

clean:
	rm -rf bin dist
