version: "2"
linters:
  default: standard
  disable: [govet] # `make lint` runs go vet itself
  enable: [errorlint, nilerr, nolintlint, unconvert, wastedassign]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
