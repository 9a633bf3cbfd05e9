// Package harness is what the tests of more than one area share: a federation with two users, ways to call
// its nodes and to run commands, and checks. Tests import it with a dot. What one area alone needs stays there.
package harness
