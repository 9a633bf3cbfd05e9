package scimeta

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// value is any JSON-LD value as a list, since each may be one thing or several.
type value []item

// item is text, or an object whose keys have lost their vocabulary's prefix.
type item struct {
	text   string
	fields map[string]value
}

func localName(term string) string { return term[strings.LastIndexAny(term, ":/#")+1:] }

// terms are the keys that a Dataset is read from, or under which a party that it links to may be described.
var terms = strings.Fields(`@graph @list @type @value @id name givenName familyName url description abstract creator author keywords
	publisher provider affiliation datePublished inLanguage license conditionsOfAccess identifier sameAs value propertyID
	spatialCoverage containsPlace geo box polygon line latitude longitude temporalCoverage startDate endDate
	distribution contentUrl encodingFormat mainEntity
	contributor maintainer sourceOrganization funder sponsor producer editor copyrightHolder accountablePerson`)

// fieldTerms are those that only the index needs.
var fieldTerms = strings.Fields(`alternateName version variableMeasured hasPart about funding fundedItem @reverse
	isBasedOn wasDerivedFrom hadDerivation wasGeneratedBy wasUsedBy hadPlan`)

// unsearchedKeys hold JSON-LD's own workings, which are no part of the index's text.
var unsearchedKeys = []string{"@context", "@type", "@id", "@language"}

// aliases are the plain names that schema.org's context gives to keywords.
var aliases = map[string]string{"id": "@id", "type": "@type"}

// maxDepth is the deepest nesting that is read.
const maxDepth = 200

// jsonPruner reads a stream into values of only those terms.
type jsonPruner struct {
	*json.Decoder
	all   *fullText // nil for a view
	spent allowance
	// nodes are the objects that an @id may lead to. They have an allowance of their own.
	nodes        map[string]node
	spentOnNodes allowance
}

func newJSONPruner(text io.Reader) *jsonPruner {
	p := &jsonPruner{Decoder: json.NewDecoder(text), nodes: map[string]node{}}
	p.UseNumber()
	return p
}

type node struct {
	item
	cost allowance
}

type allowance struct{ text, values int }

var (
	fullAllowance = allowance{maxText, maxValues}
	// Past searchAllowance nothing more is kept for the index or the Particulars, which leaves room for the Dataset.
	searchAllowance = allowance{maxText * 3 / 4, maxValues * 3 / 4}
)

func (a allowance) plus(b allowance) allowance {
	return allowance{a.text + b.text, a.values + b.values}
}
func (a allowance) minus(b allowance) allowance {
	return allowance{a.text - b.text, a.values - b.values}
}
func (a allowance) half() allowance         { return allowance{a.text / 2, a.values / 2} }
func (a allowance) within(b allowance) bool { return a.text <= b.text && a.values <= b.values }

// read returns the next value, or nothing if it is not wanted. Of a list of candidates
// it keeps the first that is or holds a Dataset.
func (p *jsonPruner) read(depth int, wanted, candidates bool) (value, error) {
	token, err := p.Token()
	if err == nil && depth > maxDepth {
		err = fmt.Errorf("it nests more than %d deep", maxDepth)
	}
	if err != nil {
		return nil, err
	}
	wanted = wanted && p.spent.values < maxValues
	var text string
	switch token := token.(type) {
	case json.Delim:
		if token == '[' {
			return p.readList(depth, wanted, candidates)
		}
		return p.readObject(depth, wanted)
	case string:
		text = token
		p.all.add(text)
	case json.Number:
		text = token.String()
	}
	if !wanted || text == "" {
		return nil, nil
	}
	text = tidy(clip(text, maxText-p.spent.text))
	p.spent = allowance{p.spent.text + len(text), p.spent.values + 1}
	return value{{text: text}}, nil
}

// readList spends at most half of what is left, so that a long list leaves room for the keys after it.
func (p *jsonPruner) readList(depth int, wanted, candidates bool) (list value, err error) {
	limit := p.spent.plus(fullAllowance.minus(p.spent).half())
	for p.More() {
		before := p.spent
		hasRoom := candidates || len(list) < maxFound && p.spent.within(limit)
		next, err := p.read(depth+1, wanted && hasRoom, candidates)
		if err != nil {
			return nil, err
		}
		if candidates && (list != nil || next.dataset() == nil) {
			p.spent, next = before, nil
		}
		list = append(list, next...)
	}
	_, err = p.Token()
	return list, err
}

func (p *jsonPruner) readObject(depth int, wanted bool) (value, error) {
	var fields map[string]value
	before := p.spent
	for p.More() {
		token, err := p.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		name := cmp.Or(aliases[key], localName(key))
		term := p.term(name)
		p.all.enter(name)
		field, err := p.read(depth+1, wanted && term != "", key == "@graph")
		p.all.leave(name)
		if err != nil {
			return nil, err
		}
		if field != nil && (fields[term] == nil || key == term) { // a plain key outranks a prefixed one, or an alias
			if fields == nil {
				fields = map[string]value{}
				p.spent.values += 8 // for what a map takes
			}
			fields[term] = field
		}
	}
	_, err := p.Token()
	if list, ok := fields["@list"]; ok || fields == nil {
		return list, err
	}
	p.keepNode(node{item{fields: fields}, p.spent.minus(before)})
	return value{{fields: fields}}, err
}

// term returns a name if it is wanted, as a string that does not hold on to its key.
func (p *jsonPruner) term(name string) string {
	if i := slices.Index(terms, name); i >= 0 {
		return terms[i]
	}
	if i := slices.Index(fieldTerms, name); i >= 0 && p.all != nil && p.spent.within(searchAllowance) {
		return fieldTerms[i]
	}
	return ""
}

// keepNode gathers all that is said of each @id. Files, which may be many, leave room for the rest.
func (p *jsonPruner) keepNode(n node) {
	id := n.literal("@id")
	if id == "" || len(n.fields) == 1 || n.is("Dataset") || !n.addsTo(p.nodes[id].item) {
		return
	}
	limit := fullAllowance
	if n.is("DataDownload") {
		limit = limit.half()
	}
	if spent := p.spentOnNodes.plus(n.cost); spent.within(limit) {
		p.nodes[id] = node{p.nodes[id].with(n.item), p.nodes[id].cost.plus(n.cost)}
		p.spentOnNodes = spent
	}
}

// dataset returns the first Dataset among some things or in their graphs.
func (v value) dataset() value {
	for _, candidate := range slices.Concat(v, v.get("@graph"), v.get("mainEntity")) {
		if candidate.is("Dataset") {
			return value{candidate}
		}
	}
	return nil
}

func (v value) get(key string) (found value) {
	for _, i := range v {
		found = append(found, i.fields[key]...)
	}
	return found
}

// addsTo reports whether an item has a key that another lacks.
func (i item) addsTo(other item) bool {
	for key := range i.fields {
		if other.fields[key] == nil {
			return true
		}
	}
	return false
}

// with returns an object that also has those of another's keys that it lacked.
func (i item) with(other item) item {
	fields := map[string]value{}
	maps.Copy(fields, other.fields)
	maps.Copy(fields, i.fields)
	return item{fields: fields}
}

func (i item) is(kind string) bool {
	return slices.ContainsFunc(i.fields["@type"], func(t item) bool { return localName(t.text) == kind })
}

// literal returns the first text under some keys. Of a text in several languages that is the first.
func (i item) literal(keys ...string) string {
	for _, key := range keys {
		for _, found := range i.fields[key] {
			if text := cmp.Or(found.text, found.literal("@value")); text != "" {
				return text
			}
		}
	}
	return ""
}

// name returns the words that stand for an item.
func (i item) name() string {
	return cmp.Or(i.text, i.literal("@value", "name"), tidy(i.literal("givenName")+" "+i.literal("familyName")))
}

// label is an item's name, or else its URL.
func (i item) label() string { return cmp.Or(i.name(), i.address()) }

// address returns the URL that an item is or has.
func (i item) address() string {
	return cmp.Or(webAddress(cmp.Or(i.text, i.literal("@value"))), webAddress(i.literal("url")), webAddress(i.literal("@id")))
}
