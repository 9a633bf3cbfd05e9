package spdx

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// usual are the licences that are most often meant, and so are suggested first.
var usual = strings.Fields(`CC-BY-4.0 CC0-1.0 CC-BY-SA-4.0 CC-BY-NC-4.0 CC-BY-ND-4.0 CC-BY-NC-SA-4.0 CC-BY-NC-ND-4.0
	ODbL-1.0 ODC-By-1.0 PDDL-1.0 OGL-UK-3.0 MIT Apache-2.0 BSD-3-Clause GPL-3.0-only LGPL-3.0-only AGPL-3.0-only`)

// Nearest returns the licence that a text misspells or names without its version. Words of other kinds have none.
func Nearest(text string) (nearest License, found bool) {
	if len(text) > longest {
		return nearest, false
	}
	key := nameKey(longWord.ReplaceAllStringFunc(strings.ToLower(text), respelt))
	if key == "cc" {
		return Find(usual[0])
	}
	best := allowedCost(key) + 1
	for _, other := range slices.Sorted(maps.Keys(list().byName)) {
		l := list().byName[other]
		if cost := costOf(key, other, l); cost < best {
			best, nearest = cost, l
		}
	}
	return nearest, nearest.ID != ""
}

var longWord = regexp.MustCompile(`\pL{6,}`)

// respelt mends a slip in one of the words that nameKey abbreviates or drops.
func respelt(word string) string {
	const words = "creative commons attribution noncommercial commercial sharealike derivatives international license"
	for meant := range strings.FieldsSeq(words) {
		if levenshtein.ComputeDistance(word, meant) <= 2 {
			return meant
		}
	}
	return word
}

func sortedLetters(key string) string { return string(slices.Sorted(slices.Values([]byte(key)))) }

// A wrong letter has editCost. Between licences that are equally near, the place among the usual decides.
const editCost = 100

func allowedCost(key string) int {
	edits := min(1+len(key)/8, 3)
	if strings.HasPrefix(key, "ccby") || strings.HasPrefix(key, "cc0") {
		edits = 3
	}
	if len(key) < 3 {
		return -1
	}
	return edits*editCost + editCost - 1
}

func costOf(key, other string, l License) int {
	const never = 100 * editCost
	rank := slices.Index(usual, l.ID)
	if rank < 0 {
		rank = len(usual)
	}
	rest, isStart := strings.CutPrefix(other, key)
	lacksVersion := isStart && (strings.IndexAny(rest, ".0123456789") == 0 || rest == "clause")
	isShuffled := len(key) == len(other) && sortedLetters(key) == sortedLetters(other)
	if lacksVersion && (rank < len(usual) || other == nameKey(l.ID)) || isShuffled && rank < len(usual) {
		return rank
	}
	if rank == len(usual) && !strings.ContainsAny(key, "0123456789") { // many rare licences are named by one plain word
		return never
	}
	return levenshtein.ComputeDistance(key, other)*editCost + rank
}
