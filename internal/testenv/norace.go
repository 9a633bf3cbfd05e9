//go:build !race

package testenv

// Race is set under the race detector, which makes computing several times slower.
const Race = false
