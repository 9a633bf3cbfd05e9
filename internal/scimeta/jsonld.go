package scimeta

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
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

func (g *graph) dataset(v item) *Dataset {
	d := &Dataset{abstractAsWritten: v.literal("description", "abstract")}
	d.Description = Description{
		Title:     v.literal("name", "headline"),
		Abstract:  prose.FromPlainOrHTML(v.linesUnder("description", "abstract")),
		Creators:  g.creators(v, &d.doubts),
		Published: d.date(v.literal("datePublished")),
		Version:   v.literal("version"),
		Language:  cmp.Or(labels(g.get(v, "inLanguage"))...),
		Publisher: cmp.Or(labels(g.get(v, "publisher"))...),
		Keywords:  labels(g.get(v, "keywords")),
		Funding:   g.funding(v),
		Related:   g.related(v),
	}
	if len(d.Keywords) == 1 {
		d.Keywords = strings.SplitN(strings.ReplaceAll(d.Keywords[0], ", ", ","), ",", maxFound)
	}
	var rights []string
	for _, i := range g.get(v, "license") {
		if l := licenseOf(i.literal("identifier"), unlessBlank(i.name()), i.address()); l.URL != "" {
			d.Licenses = append(d.Licenses, l)
		} else {
			rights = append(rights, cmp.Or(i.name(), i.literal("description"), unlessBlank(i.literal("@id"))))
		}
	}
	d.Rights = strings.Join(distinct(append(rights, v.literal("conditionsOfAccess"))), "; ")
	for _, place := range g.get(v, "spatialCoverage", "contentLocation") {
		d.Places = append(d.Places, g.places(place)...)
	}
	for _, period := range g.get(v, "temporalCoverage") {
		d.addJSONPeriod(period)
	}
	for _, file := range g.get(v, "distribution") {
		d.Files = append(d.Files, File{Name: file.literal("name"), URL: firstAddress(g.get(file, "contentUrl", "url")), Format: file.literal("encodingFormat")})
	}
	return d
}

// addJSONPeriod reads text, schema.org's dates, or the instants of the OWL ontology of time.
func (d *Dataset) addJSONPeriod(period item) {
	moment := func(instants ...item) string {
		return cmp.Or(mapped(instants, func(i item) string {
			return i.literal("inXSDDateTimeStamp", "inXSDDateTime", "inXSDDate")
		})...)
	}
	begin := cmp.Or(period.literal("startDate"), moment(period.fields["hasBeginning"]...), moment(period))
	end := cmp.Or(period.literal("endDate"), moment(period.fields["hasEnd"]...), moment(period))
	if begin+end == "" {
		begin, end = endsOf(period.label())
	}
	if begin+end == "" {
		d.doubts.add("A temporalCoverage was left out, since it has no dates of the calendar.")
	}
	d.addPeriod(begin, end)
}

func labels(items []item) []string { return mapped(items, item.label) }

func firstAddress(items []item) string { return cmp.Or(addresses(items)...) }

func isBlank(id string) bool { return strings.HasPrefix(id, "_:") }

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
