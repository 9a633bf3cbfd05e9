package oai

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// protocolError is a refusal that OAI-PMH has a code for.
type protocolError struct {
	Code string `xml:"code,attr"`
	Text string `xml:",chardata"`
}

func (e *protocolError) Error() string { return e.Code + ": " + e.Text }

const (
	badVerb                 = "badVerb"
	badArgument             = "badArgument"
	badResumptionToken      = "badResumptionToken"
	cannotDisseminateFormat = "cannotDisseminateFormat"
	idDoesNotExist          = "idDoesNotExist"
	noRecordsMatch          = "noRecordsMatch"
)

func refusal(code, format string, args ...any) *protocolError {
	return &protocolError{code, fmt.Sprintf(format, args...)}
}

// arguments lists what a verb must have and may have. A resumptionToken stands in for all of them.
type arguments struct{ required, optional []string }

var listArguments = arguments{[]string{"metadataPrefix"}, []string{"from", "until", "set", "resumptionToken"}}

var verbs = map[string]arguments{
	"Identify":            {},
	"ListMetadataFormats": {optional: []string{"identifier"}},
	"ListSets":            {optional: []string{"resumptionToken"}},
	"GetRecord":           {required: []string{"identifier", "metadataPrefix"}},
	"ListIdentifiers":     listArguments,
	"ListRecords":         listArguments,
}

// syntax is the schema's, since an answer repeats the arguments.
var syntax = map[string]*regexp.Regexp{
	"metadataPrefix": regexp.MustCompile(`^[A-Za-z0-9\-_.!~*'()]+$`),
	"set":            regexp.MustCompile(`^[A-Za-z0-9\-_.!~*'()]+(:[A-Za-z0-9\-_.!~*'()]+)*$`),
	"identifier":     regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.\-]*:)?([A-Za-z0-9\-_.!~*'();/?:@&=+$,]|%[0-9A-Fa-f]{2})+$`),
}

const maxArgument = 8 << 10

// parseRequest takes a query or a form, and returns its arguments once they are of the right kinds.
func parseRequest(encoded string) (url.Values, *protocolError) {
	given, err := url.ParseQuery(encoded)
	verb, isKnown := verbs[given.Get("verb")]
	switch {
	case !isKnown || len(given["verb"]) != 1:
		return nil, refusal(badVerb, "give one verb: Identify, ListMetadataFormats, ListSets, GetRecord, ListIdentifiers or ListRecords")
	case err != nil:
		return nil, refusal(badArgument, "the arguments are not encoded as a form")
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		value := given.Get(name)
		switch {
		case name != "verb" && !slices.Contains(verb.required, name) && !slices.Contains(verb.optional, name):
			return nil, refusal(badArgument, "%s takes no argument %.100q", given.Get("verb"), name)
		case len(given[name]) > 1:
			return nil, refusal(badArgument, "%s is given more than once", name)
		case value == "" || len(value) > maxArgument || syntax[name] != nil && !syntax[name].MatchString(value):
			return nil, refusal(badArgument, "%s cannot be %.100q", name, value)
		}
	}
	if given.Has("resumptionToken") && len(given) > 2 {
		return nil, refusal(badArgument, "a resumptionToken comes with the verb alone")
	}
	for _, name := range verb.required {
		if !given.Has(name) && !given.Has("resumptionToken") {
			return nil, refusal(badArgument, "%s needs the argument %s", given.Get("verb"), name)
		}
	}
	return given, nil
}

// selection is what is left of a list. It names a place in the catalogue, and so is good on any CN, for ever.
type selection struct {
	format, set string
	from        fsm.Place
	until       dataone.Time
}

// tokenLayout has the set last, since only that may be empty.
const tokenLayout = "%s %d %d %d %s"

func (s selection) token() string {
	text := fmt.Appendf(nil, tokenLayout, s.format, int64(s.from.Changed), s.from.Sequence, int64(s.until), s.set)
	return base64.RawURLEncoding.EncodeToString(text)
}

func parseToken(token string) (s selection, refused *protocolError) {
	text, _ := base64.RawURLEncoding.DecodeString(token) // any fault shows in the comparison below
	_, _ = fmt.Sscanf(string(text), tokenLayout, &s.format, (*int64)(&s.from.Changed), &s.from.Sequence, (*int64)(&s.until), &s.set)
	if formatNamed(s.format) == nil || s.token() != token {
		return s, refusal(badResumptionToken, "this is no token of this repository; begin the list again")
	}
	return s, nil
}

const (
	dayLayout    = "2006-01-02"
	secondLayout = "2006-01-02T15:04:05Z"
	never        = dataone.Time(1<<63 - 1)
)

func selectionOf(given url.Values) (selection, *protocolError) {
	if given.Has("resumptionToken") {
		return parseToken(given.Get("resumptionToken"))
	}
	s := selection{format: given.Get("metadataPrefix"), set: given.Get("set")}
	from, until := given.Get("from"), given.Get("until")
	first, _, isFromGood := parseDate(from, 0)
	_, last, isUntilGood := parseDate(until, never)
	switch {
	case !isFromGood || !isUntilGood:
		return s, refusal(badArgument, "from and until are like 2031-06-01 or 2031-06-01T12:00:00Z")
	case from != "" && until != "" && len(from) != len(until):
		return s, refusal(badArgument, "from and until must both be days, or both be seconds")
	case until != "" && from > until:
		return s, refusal(badArgument, "from is later than until")
	case formatNamed(s.format) == nil:
		return s, errUnknownFormat
	}
	s.from.Changed, s.until = max(first, 0), last
	return s, nil
}

// parseDate returns the first and last instants of a day or a second.
func parseDate(text string, ifEmpty dataone.Time) (first, last dataone.Time, isGood bool) {
	if text == "" {
		return ifEmpty, ifEmpty, true
	}
	layout, length := secondLayout, time.Second
	if len(text) == len(dayLayout) {
		layout, length = dayLayout, 24*time.Hour
	}
	at, err := time.Parse(layout, text)
	return dataone.TimeOf(at), dataone.TimeOf(at.Add(length)) - 1, err == nil && len(text) == len(layout) && at.Year() > 0
}
