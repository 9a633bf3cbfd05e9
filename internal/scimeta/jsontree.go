package scimeta

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// terms are the keys that a Dataset is read from, or under which a party that it links to may be described.
// The last line has those of a Data Package.
var terms = strings.Fields(`@graph @list @type @value @id name givenName familyName url description abstract creator author keywords
	publisher provider affiliation datePublished inLanguage license conditionsOfAccess identifier sameAs value propertyID
	spatialCoverage contentLocation containsPlace geo box polygon line latitude longitude temporalCoverage startDate endDate
	distribution contentUrl encodingFormat mainEntity
	contributor maintainer sourceOrganization funder sponsor producer editor copyrightHolder accountablePerson
	additionalName honorificSuffix legalName version about funding fundedItem @reverse citation headline isPartOf isBasedOn
	wasDerivedFrom hasBeginning hasEnd inXSDDateTimeStamp inXSDDateTime inXSDDate
	resources title path mediatype licenses contributors sources role roles organization organisation orcid created`)

// fieldTerms are those that only the index needs.
var fieldTerms = strings.Fields(`alternateName variableMeasured hasPart hadDerivation wasGeneratedBy wasUsedBy hadPlan`)

// unsearchedKeys hold JSON-LD's own workings, which are no part of the index's text.
var unsearchedKeys = []string{"@context", "@type", "@id", "@language"}

// aliases are the plain names that schema.org's context gives to keywords.
var aliases = map[string]string{"id": "@id", "type": "@type"}

// languageKey is a key of a text that is given in several languages. A Data Package has "" for its default.
var languageKey = regexp.MustCompile(`^([a-z]{2}(-[A-Z]{2})?)?$`)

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
	// crateRoot is the @id of the Dataset that an RO-Crate is about, once that is known. No other is then taken.
	crateRoot string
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
	text = clip(text, maxText-p.spent.text)
	kept := item{text: tidy(text)}
	if strings.Contains(text, "\n") && len(text) < (maxText-p.spent.text)/4 {
		kept.lines = strings.Clone(text)
	}
	p.spent = allowance{p.spent.text + len(kept.text) + len(kept.lines), p.spent.values + 1}
	return value{kept}, nil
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
		if candidates && (list != nil || !p.isWanted(next.dataset())) {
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
	p.noteCrateRoot(item{fields: fields})
	p.keepNode(node{item{fields: fields}, p.spent.minus(before)})
	return value{{fields: fields}}, err
}

func (p *jsonPruner) isWanted(dataset value) bool {
	return dataset != nil && (p.crateRoot == "" || dataset[0].literal("@id") == p.crateRoot)
}

// noteCrateRoot looks for an RO-Crate's descriptor. That of a crate in a subfolder does not count.
func (p *jsonPruner) noteCrateRoot(i item) {
	if len(i.fields["about"]) == 0 {
		return
	}
	id := strings.TrimPrefix(strings.TrimSuffix(i.literal("@id"), "ld"), "./")
	if id == crateName || p.crateRoot == "" && strings.HasSuffix(id, crateName) && strings.Contains(id, ":") {
		about := i.fields["about"][0]
		p.crateRoot = cmp.Or(about.literal("@id"), about.text)
	}
}

// term returns a name if it is wanted, as a string that does not hold on to its key.
func (p *jsonPruner) term(name string) string {
	if i := slices.Index(terms, name); i >= 0 {
		return terms[i]
	}
	if len(name) <= len("en-GB") && languageKey.MatchString(name) { // of a text in several languages, the first is kept
		return "@value"
	}
	if i := slices.Index(fieldTerms, name); i >= 0 && p.all != nil && p.spent.within(searchAllowance) {
		return fieldTerms[i]
	}
	return ""
}

// keepNode gathers all that is said of each @id. Files and folders, which may be many, leave room for the rest.
func (p *jsonPruner) keepNode(n node) {
	id := n.literal("@id")
	if id == "" || len(n.fields) == 1 || !n.addsTo(p.nodes[id].item) {
		return
	}
	limit := fullAllowance
	if slices.ContainsFunc([]string{"DataDownload", "File", "MediaObject", "Dataset", "CreateAction"}, n.is) {
		limit = limit.half()
	}
	if spent := p.spentOnNodes.plus(n.cost); spent.within(limit) {
		p.nodes[id] = node{p.nodes[id].with(n.item), p.nodes[id].cost.plus(n.cost)}
		p.spentOnNodes = spent
	}
}
