package scimeta

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A division of a name's words. It is sure if hardly any other is likely.
type division struct {
	given, family []string
	isSure        bool
}

// divide finds the family name among two or more words that no comma parts.
func divide(words []string) division {
	if isEastAsian(strings.Join(words, "")) {
		return division{given: words[1:], family: words[:1], isSure: len(words) == 2}
	}
	for _, rule := range []func([]string) division{initialsLast, familyInCapitals} {
		if d := rule(words); d.family != nil {
			return d
		}
	}
	return familyLast(words)
}

// initialsLast reads "Example A. B." and "Example AB", as journals of medicine print them.
func initialsLast(words []string) division {
	isAllCapitals := isCapitals(strings.Join(words, ""))
	end := len(words)
	for end > 0 && (isInitials(words[end-1]) || !isAllCapitals && mayBeInitials(words[end-1])) {
		end--
	}
	if end == 0 || end == len(words) {
		return division{}
	}
	isDotted := strings.HasSuffix(words[len(words)-1], ".")
	return division{given: words[end:], family: words[:end], isSure: isDotted && countNames(words) == 1}
}

// familyInCapitals reads "EXAMPLE Ana" and "Ana DE LA CRUZ".
func familyInCapitals(words []string) division {
	isMarked := func(word string) bool {
		return isCapitals(word) && !mayBeInitials(word) && utf8.RuneCountInString(word) > 1
	}
	first := slices.IndexFunc(words, isMarked)
	if first < 0 || isCapitals(strings.Join(words, "")) {
		return division{}
	}
	for first > 0 && isParticle(words[first-1]) && words[first-1] == strings.ToLower(words[first-1]) {
		first--
	}
	end := first
	for end < len(words) && (isMarked(words[end]) || isParticle(words[end]) && end < len(words)-1) {
		end++
	}
	switch {
	case first == 0 && end < len(words): // as an acronym might, so it is unsure
		return division{given: words[end:], family: words[:end]}
	case first > 0 && end == len(words):
		return division{given: words[:first], family: words[first:], isSure: true}
	}
	return division{}
}

// familyLast takes the last word, with all from the first particle on.
func familyLast(words []string) division {
	last := len(words) - 1
	start := last
	if last > 1 && kinWords[strings.ToLower(words[last])] {
		start--
	}
	if start > 2 && slices.Contains([]string{"y", "i", "e"}, words[start-1]) { // as in Ortega y Gasset
		start -= 2
	}
	if i := slices.IndexFunc(words[1:start], isParticle); i >= 0 {
		start = i + 1
	}
	if words[0] == strings.ToLower(words[0]) && isParticle(words[0]) && words[last] != strings.ToLower(words[last]) {
		return division{family: words}
	}
	d := division{given: words[:start], family: words[start:]}
	first := words[start]
	isDoubtful := start < last && doubtfulParticles[strings.ToLower(first)] && first != strings.ToLower(first)
	d.isSure = !isDoubtful && countNames(d.family) <= 1 && countNames(d.given[1:]) == 0 && !isInitials(words[last])
	return d
}
