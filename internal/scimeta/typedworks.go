package scimeta

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/cairn-federation/cairn/internal/text/spdx"
)

// readLicense returns licences, or else terms in words. An expression has both.
func (n *notes) readLicense(text string) (licenses []License, words string, err error) {
	if known, found := spdx.Find(text); found {
		known.URL = cmp.Or(webAddress(text), known.URL)
		return []License{known}, "", nil
	}
	if address := webAddress(text); address != "" && !strings.Contains(text, " ") {
		if licenseAddress.MatchString(address) {
			n.add("--license %.200q is the address of no licence on SPDX's list, so it was kept as a bare URL.", text)
		}
		return []License{{URL: address}}, "", nil
	}
	if licenses = spdx.InExpression(text); licenses != nil {
		return licenses, text, nil
	}
	if nearest, found := spdx.Nearest(text); found {
		return nil, "", fmt.Errorf("--license %q is not on SPDX's list; the nearest is %s (%s)", text, nearest.ID, nearest.Name)
	}
	if licenses = licensesIn(text); licenses == nil {
		n.add("--license %.80q is not on SPDX's list, as CC-BY-4.0 and CC0-1.0 are, so it was kept as words.", text)
	}
	return licenses, text, nil
}

// readEntries reads a list of details. The one entry None makes it empty.
func readEntries[Parts any](
	entries []Entry[Parts], read func(string) (Parts, error), check func(Parts) (Parts, error),
) ([]Parts, error) {
	if len(entries) == 1 && isNone(entries[0].Text) {
		return nil, nil
	}
	var list []Parts
	for _, entry := range entries {
		if entry.Parts == nil {
			parts, err := read(typed(entry.Text))
			if err != nil {
				return nil, err
			}
			entry.Parts = &parts
		}
		parts, err := check(*entry.Parts)
		if err != nil {
			return nil, err
		}
		list = append(list, parts)
	}
	return list, nil
}

var (
	funderDOI  = regexp.MustCompile(`(?i)(?:(?:https?://)?(?:dx\.)?doi\.org/|doi: ?)?\b(10\.13039/\d+)`)
	anyAddress = regexp.MustCompile(`https?://(?:[^\s;()]|\([^\s;()]*\))+`)
	awardWords = `(?:(?:grant|award|project|contract|agreement)s?\b[ :]*)*(?:(?:number|no|nr|id)\b[.: ]*|# ?)?`
	awardLabel = regexp.MustCompile(`(?i)^` + awardWords)
	// numberAtEnd finds an award's number after its funder: a last word with three digits or more.
	numberAtEnd = regexp.MustCompile(`(?i)^(.+?)(?:[,:]? \(?|:)(?:(?:grant|award)\b[ :]*` + awardWords + `|# ?)?` +
		`((?:[^\s():]*\d){3}[^\s():]*)\)?$`)
)

// readAward reads "funder; number; title", with a funder's identifier and an award's URL anywhere.
func (n *notes) readAward(text string) (a Award, err error) {
	a.FunderID = rorIn(text)
	if doi := funderDOI.FindStringSubmatch(text); doi != nil {
		a.FunderID = "https://doi.org/" + doi[1]
	}
	rest := funderDOI.ReplaceAllString(rorAddress.ReplaceAllString(text, ""), "")
	a.URL = anyAddress.FindString(rest)
	rest = emptyBrackets.ReplaceAllString(strings.Replace(rest, a.URL, "", 1), "")
	parts := append(strings.SplitN(rest, ";", 3), "", "")
	part := func(i int) string { return strings.Trim(tidy(parts[i]), " ,;") }
	a.Funder, a.Number, a.Title = part(0), part(1), part(2)
	if strings.Contains(a.Number, " ") {
		a.Number = awardLabel.ReplaceAllString(a.Number, "")
	}
	found := numberAtEnd.FindStringSubmatch(a.Funder)
	switch {
	case a.Number == "" && found != nil && !strings.Contains(rest, ";") && recentYear.FindString(found[2]) != found[2]:
		a.Funder, a.Number = found[1], found[2]
	case a.Number != "" && !strings.ContainsAny(a.Number, "0123456789"):
	case a.Number == "" && !strings.Contains(rest, ";") && strings.ContainsAny(a.Funder, "0123456789"):
	default:
		return a, nil
	}
	n.add("--funder %.200q was read as the funder %q and the award number %q; its form is 'FUNDER; NUMBER; TITLE'.",
		text, a.Funder, a.Number)
	return a, nil
}

func checkedAward(a Award) (Award, error) {
	checked := Award{Funder: typed(a.Funder), FunderID: typed(a.FunderID), Number: typed(a.Number), Title: typed(a.Title),
		URL: webAddress(typed(a.URL))}
	switch {
	case checked.Funder == "":
		return a, errors.New("--funder needs the funder's name, as in 'Pond Trust; PT998877'")
	case checked.URL == "" && a.URL != "":
		return a, fmt.Errorf("the award's address %.200q is no URL", a.URL)
	}
	return checked, nil
}

// relationFirst parts "IsSupplementTo: 10.5072/article" after each word, since a relation may have several.
var relationFirst = regexp.MustCompile(`^[\pL_-]+(?:\s*[:=,;]\s*|\s+)`)

// sentenceStops come with an identifier that is copied from a list of references.
const sentenceStops = ".,;"

// readWork reads "relation identifier; title", of which only the identifier must be there.
func (n *notes) readWork(text string) (w RelatedWork, err error) {
	rest, title, _ := strings.Cut(text, "; ")
	var words string
	for {
		if w.Kind, w.Identifier = identify(strings.Trim(strings.TrimRight(rest, sentenceStops), "<>")); w.Kind != "" {
			break
		}
		word := relationFirst.FindString(rest)
		if word == "" {
			return w, fmt.Errorf("--related %.200q has no identifier, such as a DOI or a URL; "+
				"its form is 'RELATION IDENTIFIER; TITLE'", text)
		}
		words, rest = words+word, rest[len(word):]
	}
	if strings.TrimRight(rest, sentenceStops) != rest {
		n.add("%.200q was read as %.200q; if the last mark is part of it, give a URL with that percent-encoded.", rest, w.Identifier)
	}
	if w.Relation, w.Title = words, title; words == "" {
		w.Relation = "References"
		n.add("--related %.200q names no relation, so the dataset References it; others are IsSupplementTo and IsDerivedFrom.", text)
	}
	return w, nil
}

func checkedWork(given RelatedWork) (RelatedWork, error) {
	w := workOfKind(given.Relation, given.Kind, typed(given.Identifier), typed(given.Title))
	if relationNamed(given.Relation) == "" {
		written := lowerLetters(clip(given.Relation, 100))
		distance := func(relation string) int { return levenshtein.ComputeDistance(written, strings.ToLower(relation)) }
		nearest := slices.MinFunc(Relations, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
		return w, fmt.Errorf("%.60q is none of DataCite's relations, such as IsSupplementTo, IsCitedBy or IsDerivedFrom; "+
			"the nearest is %s",
			strings.Trim(given.Relation, " :=,;"), nearest)
	}
	if kind, _ := identify(w.URI()); kind == "" {
		return w, fmt.Errorf("the related work %.200q needs an identifier such as a DOI or a URL", given.Identifier)
	}
	return w, nil
}
