// Package find turns what a person asks for into a Solr query.
package find

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Criteria are the words and flags of cairn search. All must hold.
type Criteria struct {
	Words, Creators []string
	Owner, Format   string
	From, To        string
	Since           dataone.Time
	Place, Box      string
	Lucene          string
	All, Unreadable bool
}

// isCurrent goes by the record for an object in a dataset, and by its links for any other.
const isCurrent = "(+*:* -obsoletedBy:* -current:false) current:true"

// Query returns the parameters that find and order the matches. An error names a flag.
func (c Criteria) Query() (url.Values, error) {
	period, err := c.period()
	if err != nil {
		return nil, err
	}
	area, err := overlapping(c.Box)
	if err != nil {
		return nil, err
	}
	filters := slices.Concat(period, []string{area, c.format(), c.Lucene}, c.people())
	if c.Place != "" {
		filters = append(filters, fmt.Sprintf("siteText:%s placeKey:%[1]s namedLocation:%[1]s", quote(c.Place)))
	}
	if c.Since != 0 {
		filters = append(filters, "dateUploaded:["+schema.Date.Format(int64(c.Since))+" TO *]")
	}
	query := url.Values{"q": {"*:*"}, "sort": {"dateUploaded desc,id asc"}}
	if words := c.words(); words != "" {
		query = url.Values{"q": {words}, "sort": {"score desc,dateUploaded desc,id asc"}}
	}
	switch {
	case c.All:
		query.Set("archived", "archived:*")
	case c.Unreadable || c.Format != "":
		filters = append(filters, isCurrent)
	default:
		filters = append(filters, isCurrent, "-formatType:RESOURCE")
	}
	if c.Unreadable {
		filters = append(filters, "indexProblem:*")
	}
	query["fq"] = slices.DeleteFunc(filters, func(filter string) bool { return filter == "" })
	return query, nil
}

func quote(text string) string { return `"` + lucene.Escape(strings.TrimSpace(text)) + `"` }

// pattern leaves only * its meaning.
func pattern(text string) string { return strings.ReplaceAll(lucene.Escape(text), `\*`, "*") }

// words has the CN read them. An argument with spaces was in quotes, and so is a phrase.
func (c Criteria) words() string {
	var typed []string
	for _, argument := range c.Words {
		switch parts := strings.Fields(quotationMarks.Replace(strings.Trim(argument, `"“”„«»`))); len(parts) {
		case 0:
		case 1:
			typed = append(typed, parts[0])
		default:
			typed = append(typed, `"`+strings.Join(parts, " ")+`"`)
		}
	}
	if len(typed) == 0 {
		return ""
	}
	return "{!words}" + strings.Join(typed, " ")
}

// quotationMarks must not end a phrase early. A question mark is nothing in text, and any character in a file's name.
var quotationMarks = strings.NewReplacer(`"`, "?", "“", "?", "”", "?", "„", "?", "«", "?", "»", "?")

// anyCase returns patterns for text within a whole value, in the cases that people write it in.
func anyCase(text string) string {
	lower := strings.ToLower(text)
	_, first := utf8.DecodeRuneInString(lower)
	forms := []string{text, lower, strings.ToUpper(text), strings.ToUpper(lower[:first]) + lower[first:]}
	slices.Sort(forms)
	for i, form := range forms {
		forms[i] = "*" + pattern(form) + "*"
	}
	return "(" + strings.Join(slices.Compact(forms), " ") + ")"
}

// Hint returns advice for a search that found nothing, or "".
func (c Criteria) Hint() string {
	isSyntax := func(word string) bool {
		name, _, hasColon := strings.Cut(word, ":")
		return word == "OR" || word == "NOT" || hasColon && schema.Named(name) != nil
	}
	switch {
	case slices.ContainsFunc(c.Words, isSyntax):
		return "Words are searched as they are; for OR, NOT and fields, use --query."
	case c.Owner != "" && !strings.ContainsAny(c.Owner, "=:/-"):
		return "--owner takes a whole subject, such as CN=alice,DC=example,DC=org or an ORCID; --creator takes a name."
	case c.Format != "" && !strings.HasPrefix(c.format(), "formatType:"):
		return "--format takes data, metadata, resource, or part of a formatId such as csv."
	}
	return ""
}

func (c Criteria) people() (filters []string) {
	for _, name := range c.Creators {
		filters = append(filters, "{!creator}"+name)
	}
	if c.Owner != "" {
		filters = append(filters, "rightsHolder:("+quote(c.Owner)+" "+quote(dataone.NormalSubject(c.Owner))+")")
	}
	return filters
}

func (c Criteria) format() string {
	switch kind := strings.ToUpper(c.Format); kind {
	case "":
		return ""
	case dataone.FormatData, dataone.FormatMetadata, dataone.FormatResource:
		return "formatType:" + kind
	}
	return "formatId:" + anyCase(c.Format)
}

// period counts a dataset with a beginning and no end as still going on.
func (c Criteria) period() (filters []string, err error) {
	first, last := int64(math.MinInt64), int64(math.MaxInt64)
	if c.From != "" {
		if first, _, err = days("--from", c.From); err != nil {
			return nil, err
		}
		filters = append(filters, "endDate:["+schema.Date.Format(first)+" TO *] (+beginDate:* -endDate:*)")
	}
	if scimeta.IsOpenEnd(c.To) {
		c.To = time.Now().UTC().Format(time.DateOnly)
	}
	if c.To != "" {
		if _, last, err = days("--to", c.To); err != nil {
			return nil, err
		}
		filters = append(filters, "beginDate:[* TO "+schema.Date.Format(last)+"] (+endDate:* -beginDate:*)")
	}
	if first > last {
		return nil, fmt.Errorf("--from %s is after --to %s; swap them", c.From, c.To)
	}
	return filters, nil
}

func days(flag, text string) (first, last int64, err error) {
	if first, last, err = schema.Period(cmp.Or(scimeta.TypedDate(text), strings.TrimSpace(text)), time.Now()); err != nil {
		err = fmt.Errorf("%s %q is not a date such as 2019, 2019-05 or 2019-05-31", flag, text)
	}
	return first, last, err
}

func overlapping(box string) (string, error) {
	if box == "" {
		return "", nil
	}
	var degrees []float64
	for _, text := range strings.FieldsFunc(box, func(r rune) bool { return r == ',' || r == ' ' }) {
		n, err := strconv.ParseFloat(strings.ReplaceAll(text, "−", "-"), 64)
		if err != nil {
			n = math.NaN()
		}
		degrees = append(degrees, n)
	}
	within := func(i int, limit float64) bool { return math.Abs(degrees[i]) <= limit }
	if len(degrees) != 4 || !within(0, 90) || !within(1, 180) || !within(2, 90) || !within(3, 180) || degrees[0] > degrees[2] {
		return "", fmt.Errorf("--box %q is not south,west,north,east in degrees, with south below north, as in 50,-10,61,21", box)
	}
	south, west, north, east := degrees[0], degrees[1], degrees[2], degrees[3]
	longitudes := between(west, east)
	if west > east {
		longitudes = between(west, 180) + " " + between(-180, east)
	}
	return fmt.Sprintf("+southBoundCoord:[* TO %g] +northBoundCoord:[%g TO *] +(%s)", north, south, longitudes), nil
}

// between also finds the boxes that cross the date line, from the eastern half of the world to the western.
func between(west, east float64) string {
	reach := []string{fmt.Sprintf("westBoundCoord:[* TO %g]", east), fmt.Sprintf("eastBoundCoord:[%g TO *]", west)}
	return fmt.Sprintf("(+%s +%s) (+westBoundCoord:{0 TO *] +eastBoundCoord:[* TO 0} +(%[1]s %[2]s))", reach[0], reach[1])
}
