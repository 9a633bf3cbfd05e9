package scimeta

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// A reading is what a name that is written as one text seems to say.
type reading struct {
	Party
	// isSeveral is set if the text names more than one party. mayBeTwo is set if its comma may as well part
	// two people as a family name from given names.
	isSeveral, mayBeTwo bool
	// leftOut has the titles, degrees and the like, which are no part of a name.
	leftOut []string
}

// guessParties is for the standards that give a name without saying whose it is.
func guessParties(text string) []Party {
	r := readName(text, false)
	if !r.isSeveral {
		return []Party{r.Party}
	}
	const mostPeople = 8 // the last piece has any others, and so is no name
	var people []Party
	for _, one := range betweenPeople.Split(text, mostPeople) {
		other := readName(strings.Trim(one, ", "), false)
		if other.isSeveral || other.mayBeTwo || other.Given == "" {
			return []Party{r.Party}
		}
		other.origin.written = text
		people = append(people, other.Party)
	}
	return people
}

var (
	wideMarks = strings.NewReplacer("，", ", ", "、", "; ", "；", "; ", "（", " (", "）", ")", "[", "(", "]", ")")
	inBraces  = regexp.MustCompile(`\{[^{}]*\}`)
	// Within braces, spaces and commas are swapped for characters that part nothing.
	protect   = strings.NewReplacer(" ", "\x00", ",", "\x01", ";", "\x02")
	unprotect = strings.NewReplacer("\x00", " ", "\x01", ",", "\x02", ";", "{", "", "}", "")

	betweenPeople  = regexp.MustCompile(`[;&|/]| (?:[Aa]nd|AND|und|et|och|og|with|\+) `)
	andOthers      = regexp.MustCompile(` et\.? al\b`)
	afterBrackets  = regexp.MustCompile(`(?i)^([^(]+)\(.*\)\s*(?:[,;&]|and )\s*(\pL.*)$`)
	figuresAtEnd   = regexp.MustCompile(` \(\d{5,}\)$`)
	eastAsianGroup = regexp.MustCompile(`[院所局部省庁厅館馆会社室站]$`)
)

// mostWordsRead bounds the work on one name. A longer text is kept as it is.
const mostWordsRead = 60

// readName takes a name apart. isPerson says that the document calls it a person's.
func readName(text string, isPerson bool) (r reading) {
	written := tidy(text)
	if written == "" || len(written) > longestName || strings.Count(written, " ") > mostWordsRead {
		r.Name, r.origin.isUnsure = written, written != ""
		return r
	}
	text = r.takeIdentifiers(written)
	if strings.Count(text, "{") == 1 && strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}") || text == "" {
		r.Name = tidy(unprotect.Replace(text))
		return r
	}
	parsed := inBraces.ReplaceAllStringFunc(tidy(wideMarks.Replace(withoutMarks(text))), protect.Replace)
	parsed = strings.ReplaceAll(parsed, " Ph. D", " Ph.D")
	if !r.readPerson(parsed, isPerson) {
		r.Name, r.Affiliations, r.leftOut = figuresAtEnd.ReplaceAllString(text, ""), nil, nil
		r.origin.isUnsure = r.origin.isUnsure || r.isSeveral || !isOrganisation(text) && !isPerson
		if isPerson && !r.isSeveral { // such as "Data Manager", which is cited as it is
			r.IsPerson, r.Family = true, r.Name
		}
	}
	if r.IsPerson && r.ROR != "" {
		r.giveRORToAffiliation()
	}
	r.Party = r.writtenAs(written)
	return r
}

// readPerson reports false for text that is not one person's name.
func (r *reading) readPerson(text string, isPerson bool) bool {
	text, brackets := cutBrackets(r.withBracketsLast(text))
	parts, affiliation := r.cutAffiliation(text)
	if r.isSeveral = r.isSeveral || andOthers.MatchString(text); r.isSeveral || len(parts) == 0 {
		return false
	}
	isPerson = isPerson || r.ORCID != "" || strings.HasSuffix(text, ",")
	if !r.readParts(parts, isPerson) {
		return false
	}
	if affiliation != "" {
		r.origin.isUnsure = true
		r.takeAffiliations(affiliation)
	}
	for _, text := range brackets {
		r.takeBrackets(text)
	}
	return true
}

// withBracketsLast puts in brackets whatever follows those after a name. That may be another person.
func (r *reading) withBracketsLast(text string) string {
	if !strings.Contains(text, ")") {
		return text
	}
	found := afterBrackets.FindStringSubmatch(text)
	if found == nil || !isFullName(found[1]) {
		return text
	}
	next, _ := cutBrackets(found[2])
	r.isSeveral = r.isSeveral || isFullName(next)
	return strings.TrimRight(strings.TrimSuffix(text, found[2]), " ,;") + " (" + found[2] + ")"
}

// isFullName reports whether a text looks like one person's given and family names.
func isFullName(text string) bool {
	const mostSpaces = 10
	if strings.Count(text, " ") > mostSpaces {
		return false
	}
	words := strings.Fields(strings.ReplaceAll(text, ",", " "))
	hasInitials := slices.ContainsFunc(words, isInitials)
	return (countNames(words) > 1 || countNames(words) == 1 && hasInitials) && countNames(words) < 6 && !isOrganisation(text)
}

// readParts reads a name that commas divide into these parts.
func (r *reading) readParts(parts []string, isPerson bool) bool {
	const mostWords = 6
	whole := strings.Join(parts, ", ")
	isInverted := len(parts) == 2 && !strings.Contains(parts[0], " ") && !isOrganisation(parts[1]) // as "Service, Robert" is
	before, after, isJoined := strings.Cut(whole, " y ")                                           // which also joins family names
	first, rest, _ := strings.Cut(whole, " ")
	mayBePerson := rareFamilyNames[strings.ToLower(rest)] && !isOrganisation(first)
	switch pieces := betweenPeople.Split(whole, -1); {
	case mayBePerson && isPerson && len(parts) == 1:
	case isOrganisation(whole) && !isInverted && r.ORCID == "" && !strings.Contains(whole, ";"):
		words := strings.Fields(whole)
		beginsAsPerson := len(words) > 2 && isFullName(words[0]+" "+words[1]) || len(parts) > 1 && !isOrganisation(parts[0])
		includesPerson := len(pieces)+len(parts) > 2 && slices.ContainsFunc(append(pieces, parts...), isFullName)
		r.origin.isUnsure = mayBePerson || beginsAsPerson || includesPerson
		return false
	case len(pieces) > 1 || len(parts) > 2 || isJoined && isFullName(before) && isFullName(after):
		r.isSeveral = true
		return false
	case len(parts) == 2:
		return r.readInverted(r.bare(parts[0], false), r.bare(parts[1], false))
	}
	words := r.bare(parts[0], true)
	switch letters := utf8.RuneCountInString(words[0]); {
	case countNames(words) > mostWords:
		return false
	case len(words) > 1:
		d := divide(words)
		r.setName(d.given, d.family)
		r.origin.isGuessed = !strings.HasPrefix(d.family[0], "{")
		r.origin.isUnsure = r.origin.isGuessed && (!d.isSure || isOrganisation(whole))
		if len(d.given) > 0 && d.given[0] != words[0] && !isEastAsian(r.Family) { // the family name came first
			r.Name = r.FamilyFirst()
		}
	case isPerson || r.Suffix != "" || r.leftOut != nil:
		r.setName(nil, words)
	case isEastAsian(words[0]) && letters <= 5 && !eastAsianGroup.MatchString(words[0]):
		r.setName(nil, words)
		r.origin.isGuessed = true
	default:
		return false
	}
	return true
}

func (r *reading) readInverted(family, given []string) bool {
	startsWithInitial := func(words []string) bool { return isInitials(words[0]) && countNames(words) > 0 }
	endsWithInitial := func(words []string) bool { return len(words) > 1 && mayBeInitials(words[len(words)-1]) }
	isWhole := len(family) > 1 && (slices.ContainsFunc(family, isDottedInitials) || startsWithInitial(family))
	if isWhole || endsWithInitial(family) && endsWithInitial(given) {
		r.isSeveral = true
		return false
	}
	isUndivided := func(words []string) bool { return isEastAsian(words[0]) && utf8.RuneCountInString(words[0]) > 2 }
	r.mayBeTwo = countNames(family) > 1 && (countNames(given) > 1 || startsWithInitial(given)) ||
		isUndivided(family) && isUndivided(given)
	r.origin.isUnsure = countNames(family) > 1 || r.mayBeTwo || isOrganisation(family[0])
	for last := len(given) - 1; last > 0 && isParticle(given[last]) && given[last] == strings.ToLower(given[last]); last-- {
		family, given = slices.Insert(family, 0, given[last]), given[:last] // as in "Beethoven, Ludwig van"
	}
	r.setName(given, family)
	r.Name = r.FamilyFirst()
	return true
}

func isDottedInitials(word string) bool { return isInitials(word) && strings.Contains(word, ".") }

func (r *reading) setName(given, family []string) {
	text := func(words []string) string { return tidy(unprotect.Replace(strings.Join(words, " "))) }
	p := person(text(given), text(family), r.Suffix)
	r.IsPerson, r.Name, r.Given, r.Family, r.Suffix = p.IsPerson, p.Name, p.Given, p.Family, p.Suffix
}
