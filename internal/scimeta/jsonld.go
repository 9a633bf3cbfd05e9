package scimeta

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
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

// terms are the keys that a Dataset is read from.
var terms = strings.Fields(`@graph @list @type @value @id name givenName familyName url description creator author keywords publisher
	datePublished inLanguage license spatialCoverage temporalCoverage geo box`)

// maxDepth is the deepest nesting that is read.
const maxDepth = 200

// jsonPruner reads a stream into values of only those terms.
type jsonPruner struct {
	*json.Decoder
	spent allowance
}

type allowance struct{ text, values int }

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

func (p *jsonPruner) readList(depth int, wanted, candidates bool) (list value, err error) {
	for p.More() {
		before := p.spent
		next, err := p.read(depth+1, wanted && len(list) < maxFound && (!candidates || list == nil), candidates)
		if err != nil {
			return nil, err
		}
		if candidates && next.dataset() == nil {
			p.spent, next = before, nil
		}
		list = append(list, next...)
	}
	_, err = p.Token()
	return list, err
}

func (p *jsonPruner) readObject(depth int, wanted bool) (value, error) {
	var fields map[string]value
	for p.More() {
		token, err := p.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		term := slices.Index(terms, localName(key))
		field, err := p.read(depth+1, wanted && term >= 0, key == "@graph")
		if err != nil {
			return nil, err
		}
		if field != nil && (fields[terms[term]] == nil || key == terms[term]) { // a plain key outranks a prefixed one
			if fields == nil {
				fields = map[string]value{}
				p.spent.values += 8 // for what a map takes
			}
			fields[terms[term]] = field
		}
	}
	_, err := p.Token()
	if list, ok := fields["@list"]; ok || fields == nil {
		return list, err
	}
	return value{{fields: fields}}, err
}

// dataset returns the first Dataset among some things or in their graphs.
func (v value) dataset() value {
	for _, candidate := range slices.Concat(v, v.get("@graph")) {
		if slices.ContainsFunc(candidate.fields["@type"].texts(), func(t string) bool { return localName(t) == "Dataset" }) {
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

func (v value) texts() (texts []string) {
	for _, i := range v {
		if i.fields != nil {
			one := value{i}
			i.text = cmp.Or(one.get("@value").text(), one.get("name").text(), tidy(one.get("givenName").text()+" "+one.get("familyName").text()),
				one.get("creator").text(), one.get("url").text(), one.get("@id").text())
		}
		texts = append(texts, i.text)
	}
	return texts
}

func (v value) text() string { return cmp.Or(v.texts()...) }

func readJSONLD(text io.Reader) (*Dataset, error) {
	p := &jsonPruner{Decoder: json.NewDecoder(text)}
	p.UseNumber()
	top, err := p.read(0, true, true)
	if err != nil {
		return nil, err
	}
	v := top.dataset()
	if v == nil {
		return nil, errors.New("the JSON describes no schema.org Dataset")
	}
	d := &Dataset{
		Title: v.get("name").text(), Abstract: v.get("description").text(), Creators: append(v.get("creator"), v.get("author")...).texts(),
		Keywords: v.get("keywords").texts(), Publisher: v.get("publisher").text(), Published: v.get("datePublished").text(),
		Language: v.get("inLanguage").text(), Rights: v.get("license").text(), Place: v.get("spatialCoverage").text(),
		Box: box(strings.Fields(strings.ReplaceAll(v.get("spatialCoverage").get("geo").get("box").text(), ",", " "))...),
	}
	if len(d.Keywords) == 1 {
		d.Keywords = strings.SplitN(strings.ReplaceAll(d.Keywords[0], ", ", ","), ",", maxFound)
	}
	d.Begin, d.End, _ = strings.Cut(v.get("temporalCoverage").text(), "/")
	return d, nil
}
