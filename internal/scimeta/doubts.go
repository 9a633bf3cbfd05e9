package scimeta

import (
	"fmt"
	"strings"
)

// A document that is stored cannot be corrected, so its readers take what they can. They keep a doubt about
// whatever they could not read with confidence, which Check gives to whoever is about to publish the document.

// notes are sentences that say how something was read.
type notes []string

const mostNotes = 20

func (n *notes) add(format string, args ...any) {
	switch {
	case len(*n) < mostNotes:
		*n = append(*n, fmt.Sprintf(format, args...))
	case len(*n) == mostNotes:
		*n = append(*n, "There is more of this kind; `cairn dataset show` has the whole description.")
	}
}

// date is isoDate, with a doubt about a text that it does not read whole.
func (d *Dataset) date(text string) string {
	date := isoDate(text)
	switch {
	case text == "" || isOpenEnd(text) || exactDate(text) != "":
	case date == "":
		d.doubts.add("%.80q was left out, since it is no date such as 2020-06-15.", text)
	default:
		d.doubts.add("Only the year was taken from %.80q; write a date such as 2020-06-15.", text)
	}
	return date
}

// addPeriod takes the ends as a document writes them. Both are the same for a single date.
func (d *Dataset) addPeriod(begin, end string) {
	if first := d.date(begin); end != begin && endFrom(first, end) == "" {
		d.date(end)
	}
	d.Periods = append(d.Periods, between(begin, end))
}

// noteLicenses looks for a licence whose identifier and address contradict each other.
func (n *notes) noteLicenses(licenses []License) {
	for _, l := range licenses {
		if other := licenseAt(l.URL); other.ID != "" && other.Name != l.Name {
			n.add("The licence is given as %s, but its address is that of %s.", l.ID, other.ID)
		}
	}
}

// noteParties says how names were read, unless their form leaves no doubt.
func (n *notes) noteParties(parties []Party) {
	var guessed []string
	for _, p := range parties {
		if p.origin.badORCID != "" {
			n.add("The ORCID %s of %.80s was left out, since a digit is wrong or missing.", p.origin.badORCID, p.Name)
		}
		switch {
		case p.origin.isUnsure:
			n.add("%.200q was read as %s.", p.written(), p.spelledOut())
		case p.origin.isGuessed:
			guessed = append(guessed, p.FamilyFirst())
		}
	}
	if guessed != nil {
		n.add("Read as people, and cited with the family name first: %.500s", strings.Join(guessed, "; "))
	}
}

func (p Party) written() string {
	if p.origin.written != "" {
		return p.origin.written
	}
	return p.Name
}

func (p Party) spelledOut() string {
	if !p.IsPerson {
		return "one organisation, which is cited as it is written"
	}
	parts := []string{fmt.Sprintf("a person with the family name %q", p.Family)}
	if p.Given != "" {
		parts = append(parts, fmt.Sprintf("given name %q", p.Given))
	}
	for _, a := range p.Affiliations {
		parts = append(parts, fmt.Sprintf("affiliation %q", a.Name))
	}
	return strings.Join(parts, ", ")
}
