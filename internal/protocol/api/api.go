// Package api has the JSON types and the limits of Cairn's own routes, which the CNs and the commands share.
// None of these types is stored, so the API and the state can each change without the other.
package api

// MaxBatch is the most identifiers that one request may name.
const MaxBatch = 10_000

// MaxPage is the most entries in one page.
const MaxPage = 10_000
