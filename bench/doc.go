// Package bench measures Cairn as real processes, beside etcd and nginx. It is a
// module of its own so that Cairn does not depend on etcd. Each benchmark runs
// once and prints a Markdown table; see docs/performance.md.
package bench
