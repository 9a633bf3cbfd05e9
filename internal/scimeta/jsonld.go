package scimeta

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
)

// graph follows a document's @id links. No context is read or fetched: keys count by their local names.
type graph struct {
	nodes map[string]node
	// followed bounds the work, since many links may lead to one large node.
	followed allowance
}

// get returns what stands under some keys, with each link replaced by its node.
func (g *graph) get(from item, keys ...string) (found []item) {
	for _, key := range keys {
		for _, i := range from.fields[key] {
			if n := g.nodes[i.link()]; n.addsTo(i) && g.followed.within(fullAllowance) {
				i, g.followed = i.with(n.item), g.followed.plus(n.cost)
			}
			found = append(found, i)
		}
	}
	return found
}

// link returns the @id that an item refers to. Text does so only if it looks like one.
func (i item) link() string {
	if strings.ContainsAny(i.text, ":#/") {
		return i.text
	}
	return i.literal("@id")
}

func readJSONLD(text io.Reader, f Fields) (*Dataset, error) {
	p := newJSONPruner(text)
	if f != nil {
		p.all = &fullText{unsearched: unsearchedKeys}
	}
	top, err := p.read(0, true, true)
	if err != nil {
		return nil, err
	}
	found := top.dataset()
	if found == nil {
		return nil, errors.New("the JSON describes no schema.org Dataset")
	}
	g := &graph{nodes: p.nodes}
	d := g.dataset(found[0])
	if f != nil {
		g.fields(f, found[0], d)
		f.set("text", p.all.words.String())
	}
	return d, nil
}

func (g *graph) dataset(v item) *Dataset {
	d := &Dataset{
		Title:     v.literal("name"),
		Abstract:  v.literal("description", "abstract"),
		Published: isoDate(v.literal("datePublished")),
		Language:  cmp.Or(labels(g.get(v, "inLanguage"))...),
		Publisher: cmp.Or(labels(g.get(v, "publisher"))...),
		Keywords:  labels(g.get(v, "keywords")),
	}
	if len(d.Keywords) == 1 {
		d.Keywords = strings.SplitN(strings.ReplaceAll(d.Keywords[0], ", ", ","), ",", maxFound)
	}
	licenses := g.get(v, "license")
	d.License = firstAddress(licenses)
	rights := distinct([]string{cmp.Or(labels(licenses)...), v.literal("conditionsOfAccess")})
	d.Rights = strings.Join(slices.DeleteFunc(rights, func(text string) bool { return text == d.License }), "; ")
	for _, creator := range g.get(v, "creator", "author") {
		d.Creators = append(d.Creators, g.parties(creator)...)
	}
	for _, place := range g.get(v, "spatialCoverage") {
		d.Places = append(d.Places, g.places(place)...)
	}
	for _, period := range g.get(v, "temporalCoverage") {
		d.Periods = append(d.Periods, cmp.Or(between(period.literal("startDate"), period.literal("endDate")), parsePeriod(period.label())))
	}
	for _, file := range g.get(v, "distribution") {
		d.Files = append(d.Files, File{Name: file.literal("name"), URL: firstAddress(g.get(file, "contentUrl", "url")), Format: file.literal("encodingFormat")})
	}
	return d
}

func texts(items []item, read func(item) string) (list []string) {
	for _, i := range items {
		list = append(list, read(i))
	}
	return list
}

func labels(items []item) []string { return texts(items, item.label) }

func firstAddress(items []item) string { return cmp.Or(addresses(items)...) }

func isBlank(id string) bool { return strings.HasPrefix(id, "_:") }

// unwrap returns a creator, or those whom a Role wraps.
func (g *graph) unwrap(creator item) []item {
	if inner := g.get(creator, "creator", "author"); inner != nil {
		return inner
	}
	return []item{creator}
}

func (g *graph) parties(creator item) (parties []Party) {
	for _, i := range g.unwrap(creator) {
		name := i.label()
		if isBlank(name) { // a link that leads nowhere
			continue
		}
		party := guessParty(name, g.orcid(i))
		if name != "" && i.fields["@type"] != nil {
			party.IsPerson = i.is("Person")
		}
		parties = append(parties, party)
	}
	return parties
}

func (g *graph) orcid(person item) (orcid string) {
	for _, i := range g.get(person, "@id", "identifier", "sameAs", "url") {
		texts := []string{i.text, i.literal("@id"), i.literal("propertyID"), i.literal("value"), i.literal("url")}
		orcid = cmp.Or(orcid, orcidIn(strings.Join(texts, " ")))
	}
	return orcid
}

func (g *graph) places(place item) []Place {
	var places []Place
	for _, part := range append([]item{place}, g.get(place, "containsPlace")...) {
		var boxes []Box
		for _, geo := range slices.Concat(g.get(part, "geo"), []item{part}) {
			boxes = append(boxes, parseBox(geo.literal("box", "polygon", "line")), newPoint(geo.literal("latitude"), geo.literal("longitude")))
		}
		name := part.name()
		if distinct(boxes) == nil {
			name = part.label()
		}
		places = append(places, named(name, boxes)...)
	}
	return places
}
