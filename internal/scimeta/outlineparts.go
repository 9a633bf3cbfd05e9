package scimeta

import (
	"cmp"
	"encoding/xml"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
)

// This file says where the parts of a Description go in EML, which has no exact place for some of them.

// partyInEML puts a suffix after the given names, where it is right for whoever writes the family name first.
func partyInEML(p Party) outlineParty {
	party := outlineParty{Organisations: []string{p.Name}}
	ror := p.ROR
	if p.IsPerson {
		party = outlineParty{Person: &individual{distinct([]string{p.Given, p.Suffix}), p.Family}, Organisations: p.AffiliationNames()}
	}
	if len(p.Affiliations) == 1 { // of several, nothing would say whose it is
		ror = p.Affiliations[0].ROR
	}
	for _, id := range []userID{{"https://orcid.org", p.ORCID}, {"https://ror.org", ror}} {
		if id.Value != "" {
			party.IDs = append(party.IDs, id)
		}
	}
	return party
}

// untitledAward stands for the title that EML wants of every award.
const untitledAward = "Untitled award"

func awardInEML(a Award) outlineAward {
	a.Title = cmp.Or(a.Title, untitledAward)
	return outlineAward(a)
}

// dublinCoreTerms are the nearest properties to some relations. The label of the property has the exact relation.
var dublinCoreTerms = map[string]string{
	"Cites": "references", "References": "references", "IsCitedBy": "isReferencedBy", "IsReferencedBy": "isReferencedBy",
	"IsPartOf": "isPartOf", "HasPart": "hasPart", "IsDerivedFrom": "source", "IsVersionOf": "isVersionOf", "HasVersion": "hasVersion",
	"Obsoletes": "replaces", "IsObsoletedBy": "isReplacedBy", "Requires": "requires", "IsRequiredBy": "isRequiredBy",
}

func workInEML(w RelatedWork) outlineAnnotation {
	return outlineAnnotation{
		Property: labelled{w.Label(), "http://purl.org/dc/terms/" + cmp.Or(dublinCoreTerms[w.Relation], "relation")},
		Value:    labelled{cmp.Or(w.Title, w.Identifier), w.URI()},
	}
}

// emlMoment is one end of a period. EML's calendar has years and days, so a month is written as its first or
// last second. An open end, which EML does not provide for, is a point on another time scale.
type emlMoment struct {
	Date  string        `xml:"calendarDate,omitempty"`
	Time  string        `xml:"time,omitempty"`
	Other *emlTimeScale `xml:"alternativeTimeScale"`
}

type emlTimeScale struct {
	Name     string `xml:"timeScaleName"`
	Estimate string `xml:"timeScaleAgeEstimate"`
}

const firstSecond, lastSecond = "00:00:00", "23:59:59"

func beginInEML(date string) emlMoment {
	switch {
	case date == unbounded:
		return emlMoment{Other: &emlTimeScale{"Open interval", "unknown"}}
	case len(date) == len(month):
		return emlMoment{Date: date + "-01", Time: firstSecond}
	}
	return emlMoment{Date: date}
}

func endInEML(date string) emlMoment {
	switch {
	case date == unbounded:
		return emlMoment{Other: &emlTimeScale{"Open interval", "ongoing"}}
	case len(date) == len(month):
		return emlMoment{Date: lastDay(date), Time: lastSecond}
	}
	return emlMoment{Date: date}
}

func (m emlMoment) asBegin() string { return m.asMonthBy(beginInEML) }
func (m emlMoment) asEnd() string   { return m.asMonthBy(endInEML) }

// asMonthBy returns the date's month if that would be written as this moment, and else the date.
func (m emlMoment) asMonthBy(write func(string) emlMoment) string {
	if len(m.Date) == len(day) && m.Time != "" && write(m.Date[:len(month)]) == m {
		return m.Date[:len(month)]
	}
	return m.Date
}

// textInEML gives each heading a section, which lasts until the next.
func textInEML(text prose.Text) *outlineText {
	var out emlMarkup
	inSection := false
	for i, block := range text {
		out.WriteString("\n      ")
		if !block.IsHeading || i == len(text)-1 || text[i+1].IsHeading { // a section may not be empty
			out.paragraph(block)
			continue
		}
		if inSection {
			out.WriteString("</section>")
		}
		out.WriteString("<section><title>")
		for _, span := range block.Spans {
			out.text(span.Text)
		}
		out.WriteString("</title>")
		inSection = true
	}
	if inSection {
		out.WriteString("</section>")
	}
	return &outlineText{out.String() + "\n    "}
}

type emlMarkup struct{ strings.Builder }

func (m *emlMarkup) text(text string) { _ = xml.EscapeText(m, []byte(text)) } // a builder takes all

func (m *emlMarkup) paragraph(block prose.Block) {
	m.WriteString("<para>")
	for _, span := range block.Spans {
		m.span(span)
	}
	if block.Items != nil {
		m.list(block)
	}
	m.WriteString("</para>")
}

func (m *emlMarkup) span(span prose.Span) {
	if span.URL == "" {
		m.text(span.Text)
		return
	}
	m.WriteString(`<ulink url="`)
	m.text(span.URL)
	m.WriteString(`"><citetitle>`)
	m.text(span.Text)
	m.WriteString("</citetitle></ulink>")
}

func (m *emlMarkup) list(list prose.Block) {
	name := "itemizedlist"
	if list.IsNumbered {
		name = "orderedlist"
	}
	m.WriteString("<" + name + ">")
	for _, item := range list.Items {
		m.WriteString("<listitem>")
		for _, block := range item {
			m.paragraph(block)
		}
		m.WriteString("</listitem>")
	}
	m.WriteString("</" + name + ">")
}
