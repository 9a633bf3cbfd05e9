// Package compat holds the tests that compare today's binary with the last
// release's: its routes, JSON fields, verbs and flags must all still be there.
// `make compat` runs them, and checks the exported Go names too.
package compat
