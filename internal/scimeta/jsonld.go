package scimeta

import (
	"cmp"
	"encoding/json"
	"errors"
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

// valueOf converts what encoding/json decoded.
func valueOf(decoded any) (v value) {
	switch decoded := decoded.(type) {
	case string:
		return value{{text: tidy(decoded)}}
	case json.Number:
		return value{{text: decoded.String()}}
	case []any:
		for _, element := range decoded {
			v = append(v, valueOf(element)...)
		}
	case map[string]any:
		fields := map[string]value{}
		for key, element := range decoded {
			if _, plain := decoded[localName(key)]; !plain || key == localName(key) {
				fields[localName(key)] = valueOf(element)
			}
		}
		if list, ok := fields["@list"]; ok {
			return list
		}
		return value{{fields: fields}}
	}
	return v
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

func readJSONLD(data []byte) (*Dataset, error) {
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return nil, err
	}
	top := valueOf(decoded)
	for _, candidate := range append(top, top.get("@graph")...) {
		v := value{candidate}
		if !slices.ContainsFunc(v.get("@type").texts(), func(t string) bool { return localName(t) == "Dataset" }) {
			continue
		}
		d := &Dataset{
			Title: v.get("name").text(), Abstract: v.get("description").text(), Creators: append(v.get("creator"), v.get("author")...).texts(),
			Keywords: v.get("keywords").texts(), Publisher: v.get("publisher").text(), Published: v.get("datePublished").text(),
			Language: v.get("inLanguage").text(), Rights: v.get("license").text(), Place: v.get("spatialCoverage").text(),
			Box: box(strings.Fields(strings.ReplaceAll(v.get("spatialCoverage").get("geo").get("box").text(), ",", " "))...),
		}
		if len(d.Keywords) == 1 {
			d.Keywords = strings.Split(strings.ReplaceAll(d.Keywords[0], ", ", ","), ",")
		}
		d.Begin, d.End, _ = strings.Cut(v.get("temporalCoverage").text(), "/")
		return d, nil
	}
	return nil, errors.New("the JSON describes no schema.org Dataset")
}
