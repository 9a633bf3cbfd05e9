package scimeta

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// This file parts a name from what people write around it: identifiers, titles, degrees and affiliations.

var (
	emailAddress  = regexp.MustCompile(`(?i)(?:\be-?mail: ?|mailto:)?[^\s<>(),;]+@[^\s<>(),;]+\.\pL+`)
	emptyBrackets = regexp.MustCompile(`[(<\[][\s,;]*[)>\]]`)
	looseMarks    = regexp.MustCompile(`[\s,;]+([)\]])|([(\[])[\s,;]+`)
	betweenParts  = regexp.MustCompile(` ?[,;|] ?|: | (?:[-–—/@]|at) `)
	// onlyFigures is an account's number, or the years of a life.
	onlyFigures = regexp.MustCompile(`^[\d\s.–-]+$`)
)

// takeIdentifiers returns the text without its ORCID, ROR and other addresses.
func (r *reading) takeIdentifiers(text string) string {
	if !strings.ContainsAny(text, "0123456789@/") {
		return text
	}
	r.ROR, r.leftOut = rorIn(text), emailAddress.FindAllString(text, -1)
	rest := emailAddress.ReplaceAllString(rorAddress.ReplaceAllString(text, ""), "")
	for _, found := range writtenORCID.FindAllStringSubmatch(rest, -1) {
		orcid := orcidURL(found[1])
		if orcid == "" {
			r.origin.badORCID = found[1]
		}
		r.isSeveral = r.isSeveral || r.ORCID != "" && orcid != r.ORCID
		r.ORCID = orcid
	}
	rest = writtenORCID.ReplaceAllString(rest, "")
	r.leftOut = append(r.leftOut, anyAddress.FindAllString(rest, -1)...)
	if rest = anyAddress.ReplaceAllString(rest, ""); rest == text {
		return text
	}
	rest = looseMarks.ReplaceAllString(emptyBrackets.ReplaceAllString(rest, " "), "$1$2")
	if rest = strings.Trim(strings.TrimSuffix(tidy(rest), " ."), " ,;:|/-–—"); rest == "" && r.leftOut != nil {
		return text // an address that is all of the name
	}
	return rest
}

func (r *reading) giveRORToAffiliation() {
	if len(r.Affiliations) == 1 {
		r.Affiliations[0].ROR = r.ROR
	} else {
		r.leftOut = append(r.leftOut, r.ROR)
	}
	r.ROR = ""
}

// cutBrackets parts a text from the contents of the brackets that end it.
func cutBrackets(text string) (rest string, contents []string) {
	for depth, i := 0, len(text)-1; i > 0 && strings.HasSuffix(text, ")"); i-- {
		switch text[i] {
		case ')':
			depth++
		case '(':
			if depth--; depth == 0 {
				contents = slices.Insert(contents, 0, tidy(text[i+1:len(text)-1]))
				text = strings.TrimSpace(text[:i])
				i = len(text)
			}
		}
	}
	return text, contents
}

// cutAffiliation returns the parts of a name between its commas, without its suffix and degrees,
// and the organisation that follows them.
func (r *reading) cutAffiliation(text string) (parts []string, affiliation string) {
	start, separator := 0, ""
	for _, at := range append(betweenParts.FindAllStringIndex(text, -1), []int{len(text), len(text)}) {
		part, rest := text[start:at[0]], text[start:]
		isAfterName := len(parts) > 1 || len(parts) == 1 && (isFullName(parts[0]) || isEastAsian(parts[0]))
		switch {
		case part == "" || len(parts) > 0 && r.takeAppendage(part, isAfterName):
		case legalForms[lowerLetters(part)] && len(parts) > 0 && part != "Co":
			return nil, ""
		case isAfterName && beginsAffiliation(part, separator, parts):
			return parts, rest
		case len(parts) > 0 && separator != ",":
			parts[len(parts)-1] += " " + separator + " " + part
		default:
			parts = append(parts, part)
		}
		start, separator = at[1], strings.TrimSpace(text[at[0]:at[1]])
	}
	return parts, ""
}

func beginsAffiliation(part, separator string, name []string) bool {
	first, _, _ := strings.Cut(part, " ")
	isAcronym := isCapitals(first) && len(first) > 2 && !mayBeInitials(first) && !isCapitals(name[0])
	return isOrganisation(part) || isAcronym || !strings.Contains(",;/", separator) && (separator != "|" || !isFullName(part))
}

// takeAppendage takes a part that is only suffixes, degrees, titles or years.
func (r *reading) takeAppendage(part string, afterFullName bool) bool {
	words := strings.Fields(part)
	isOther := func(word string) bool {
		isRole := afterFullName && len(word) > len("lead") && roles[strings.ToLower(word)]
		return !isSuffix(word, afterFullName) && !isDegree(word, afterFullName) && !isTitle(word) && !isRole &&
			!onlyFigures.MatchString(word)
	}
	if slices.ContainsFunc(words, isOther) {
		return false
	}
	for _, word := range words {
		if isSuffix(word, true) {
			r.Suffix = word
		} else {
			r.leftOut = append(r.leftOut, word)
		}
	}
	return true
}

var (
	// glued finds initials or a title that lack the space after their full stop.
	glued = regexp.MustCompile(`\.(\p{Lu}\p{Ll}{2}|Dr\.)`)
	// marksAtEnd are a footnote's, as on an article's first page, or the full stop of a sentence.
	marksAtEnd = regexp.MustCompile(`(\p{Lu}\p{Ll}{2,})(?:[*†‡¹²³⁴⁵⁶⁷⁸⁹\d][*†‡¹²³⁴⁵⁶⁷⁸⁹,\d]{0,4}|\.)$`)
)

// withoutMarks drops the quotes around a name and the marks after it.
func withoutMarks(text string) string {
	if first, _ := utf8.DecodeRuneInString(text); strings.ContainsRune(`"“`, first) {
		text = strings.Trim(text, `"“”`)
	}
	if last, _ := utf8.DecodeLastRuneInString(text); unicode.IsLetter(last) || !strings.Contains(text, " ") {
		return text
	}
	return marksAtEnd.ReplaceAllString(text, "$1")
}

// bare returns the words of a whole name, or of one side of its comma, without the titles before them
// and the appendages after them.
func (r *reading) bare(part string, isWhole bool) []string {
	words := strings.Fields(glued.ReplaceAllString(part, ". $1"))
	for len(words) > 1 && isTitle(words[0]) {
		r.leftOut, words = append(r.leftOut, words[0]), words[1:]
	}
	for last := len(words) - 1; last > 0; last-- {
		isAfterName := !isWhole || isFullName(strings.Join(words[:last], " "))
		if isDegree(words[last], true) && (!isWhole || isCapitals(part)) { // where it is more likely a name or initials
			isAfterName = false
		}
		if isTitle(words[last]) || !r.takeAppendage(words[last], isAfterName) {
			break
		}
		words = words[:last]
	}
	return words
}

func (r *reading) takeBrackets(text string) {
	switch {
	case r.takeAppendage(text, false):
		r.setName([]string{r.Given}, []string{r.Family})
	case roles[lowerLetters(text)] || isEastAsian(text) && readName(text, false).IsPerson:
		r.leftOut = append(r.leftOut, text)
	default:
		r.origin.isUnsure = r.origin.isUnsure || !isOrganisation(text) && !isCapitals(text)
		r.Party = r.belongingTo(affiliationsNamed(tidyAll(strings.Split(unprotect.Replace(text), ";"))...)...)
	}
}

// takeAffiliations notices another person among what follows a name.
func (r *reading) takeAffiliations(text string) {
	names := tidyAll(strings.Split(unprotect.Replace(text), ";"))
	for _, name := range names[1:] {
		head, _, _ := strings.Cut(name, ",")
		r.isSeveral = r.isSeveral || isFullName(head)
	}
	r.Party = r.belongingTo(affiliationsNamed(names...)...)
}
