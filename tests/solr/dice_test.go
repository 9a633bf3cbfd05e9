package solr

import (
	"math/rand/v2"
	"strings"
)

type dice struct{ *rand.Rand }

func newDice(seed, stream int) dice { return dice{rand.New(rand.NewPCG(uint64(seed), uint64(stream)))} }

func pick[T any](d dice, items []T) T { return items[d.IntN(len(items))] }

func several[T any](d dice, least, most int, next func() T) (items []T) {
	for range d.between(least, most) {
		items = append(items, next())
	}
	return items
}

// some picks items that differ.
func some[T any](d dice, least, most int, items []T) (picked []T) {
	for _, i := range d.Perm(len(items))[:d.between(least, most)] {
		picked = append(picked, items[i])
	}
	return picked
}

func (d dice) between(least, most int) int { return least + d.IntN(most-least+1) }

func (d dice) percent(n int) bool { return d.IntN(100) < n }

func (d dice) oneOf(texts ...string) string { return pick(d, texts) }

func (d dice) word(list string) string { return pick(d, strings.Fields(list)) }

func (d dice) maybe(percent int, text string) string {
	if d.percent(percent) {
		return text
	}
	return ""
}
