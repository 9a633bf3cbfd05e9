package solr

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// parameters notes the first problem in err, so that all can be read and checked once.
type parameters struct {
	values url.Values
	parser lucene.Parser
	err    error
}

func (p *parameters) fail(format string, args ...any) {
	if p.err == nil {
		p.err = dataone.InvalidRequest.Errorf(format, args...)
	}
}

func (p *parameters) text(name, fallback string) string {
	return cmp.Or(strings.TrimSpace(p.values.Get(name)), fallback)
}

// choice reads one of some words, of which the first is the default.
func (p *parameters) choice(name string, words ...string) string {
	text := p.text(name, words[0])
	i := slices.IndexFunc(words, func(word string) bool { return strings.EqualFold(word, text) })
	if i < 0 {
		p.fail("%s=%.60s is not supported; use %s", name, text, strings.Join(words, " or "))
	}
	return words[max(i, 0)]
}

// choices reads any of some words, or all or none.
func (p *parameters) choices(name string, words ...string) map[string]bool {
	chosen := map[string]bool{}
	for _, text := range p.values[name] {
		switch text = strings.ToLower(text); {
		case text == "none":
			return nil
		case text == "all":
			for _, word := range words {
				chosen[word] = true
			}
		case slices.Contains(words, text):
			chosen[text] = true
		default:
			p.fail("%s is %.60q, not all, %s", name, text, strings.Join(words, " or "))
		}
	}
	return chosen
}

func (p *parameters) flag(name string, fallback bool) bool {
	switch text := strings.ToLower(p.text(name, strconv.FormatBool(fallback))); text {
	case "true", "on", "yes":
		return true
	case "false", "off", "no":
	default:
		p.fail("%s is %.60q, not true or false", name, text)
	}
	return false
}

func (p *parameters) integer(name string, fallback int) int {
	text := p.text(name, "")
	if text == "" {
		return fallback
	}
	n, err := strconv.ParseFloat(text, 64) // R writes 100000 as 1e+05
	if err != nil || n != float64(int(n)) {
		p.fail("%s is %.60q, not a whole number", name, text)
		return fallback
	}
	return int(n)
}

func (p *parameters) count(name string, fallback int) int {
	n := p.integer(name, fallback)
	if n < 0 {
		p.fail("%s is %d; it must be from 0 up", name, n)
	}
	return min(n, Unlimited)
}

// limit reads a count for which a negative number means all.
func (p *parameters) limit(name string, fallback int) int {
	if n := p.integer(name, fallback); n >= 0 {
		return min(n, Unlimited)
	}
	return Unlimited
}

func (p *parameters) query(name, text string) lucene.Query {
	if p.err != nil {
		return nil
	}
	q, err := p.parser.Parse(text)
	if err != nil {
		p.fail("%s %.200q: %v", name, text, err)
	}
	return q
}

func (p *parameters) field(name, text string) LabelledField {
	f, label, err := lucene.LabelledField(text)
	if err != nil {
		p.fail("%s: %v", name, err)
	}
	return LabelledField{cmp.Or(f, schema.ID), label}
}

// fields reads a parameter that may be repeated.
func (p *parameters) fields(name string) (fields []LabelledField) {
	for _, text := range p.values[name] {
		if strings.TrimSpace(text) == "" {
			continue
		}
		if f := p.field(name, text); !slices.Contains(fields, f) {
			fields = append(fields, f)
		}
		if len(fields) > maxFields {
			p.fail("%s names more than %d fields; split the request", name, maxFields)
			break
		}
	}
	return fields
}

// forField returns the name of a parameter's f.FIELD form, if that is given.
func (p *parameters) forField(f LabelledField, name string) string {
	if own := "f." + f.Name + "." + name; p.values.Has(own) {
		return own
	}
	return name
}

// unsupported has Solr's parameters that would change the answer, with the values that would not.
// Any other parameter that is unknown is ignored, as in Solr.
var unsupported = map[string]string{
	"defType": "lucene", "qt": "standard /select", "TZ": "UTC GMT Z", "sow": "false", "json.nl": "flat", "echoParams": "explicit all none",
	"json": "", "json.wrf": "", "json.facet": "", "json.query": "", "json.filter": "", "rq": "", "shards": "", "collection": "", "tr": "",
	"stream.body": "", "stream.file": "", "stream.url": "",
	"hl": off, "mlt": off, "terms": off, "spellcheck": off, "suggest": off, "expand": off, "tv": off, "debug": off, "debugQuery": off,
	"facet.pivot": "", "facet.interval": "", "facet.heatmap": "", "facet.date": "", "facet.contains": "", "facet.matches": "",
	"facet.excludeTerms": "", "facet.exists": off,
	"stats.facet": "", "stats.calcdistinct": off,
	"group.query": "", "group.func": "", "group.main": off, "group.facet": off, "group.truncate": off, "group.format": "grouped",
	"csv.separator": ",", "csv.mv.separator": ",", "csv.encapsulator": `"`, "csv.escape": "", "csv.header": "true", "csv.null": "", "csv.newline": "",
}

const off = "false off no"

func (p *parameters) refuseUnsupported() {
	for _, name := range slices.Sorted(maps.Keys(p.values)) {
		general := name
		if parts := strings.SplitN(name, ".", 3); len(parts) == 3 && parts[0] == "f" {
			general = parts[2]
		}
		harmless, listed := unsupported[general]
		if !listed && !strings.HasPrefix(general, "json.") {
			continue
		}
		for _, value := range p.values[name] {
			same := func(word string) bool { return strings.EqualFold(word, value) }
			if value != "" && !slices.ContainsFunc(strings.Fields(harmless), same) {
				p.fail("%.60s=%.60s is not supported; leave it out", name, value)
			}
		}
	}
}
