package finding

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Results is the page of a search.
type Results struct {
	site.Frame
	Search
	Hits   []Hit
	Groups []Group
	// Found counts all hits, and OfOtherKind those for the same words among files, or among datasets.
	Found, OfOtherKind int
	// Failure says in plain words why there are no results. MayPass is set if asking again may help.
	Failure string
	MayPass bool
}

// Hit is a dataset or a file.
type Hit struct {
	// ID is a dataset's series if it has one, and PID always that of the object found.
	ID, PID, Title, Abstract string
	Creators, Keywords       []string
	Uploaded, Embargo        dataone.Time
	Size                     int64
	Public, Archived         bool
	// Notes are what only its owner is told, such as that it is withdrawn.
	Notes []string
}

// Group is one facet's values.
type Group struct {
	Parameter, Label string
	Choices          []Choice
}

// Choice is a link that changes the search. Following one that is Chosen undoes it.
type Choice struct {
	Label, Address string
	Count          int64
	Chosen         bool
}

// Render renders the page. Its title leaves out the words, which may be a private name.
func (r Results) Render() (site.Document, error) {
	return Pages.Render(r.Frame, site.Page{Title: "Search", Template: "results", Data: r, OwnSearch: true})
}

// Take copies what the page shows from the answer to the search's Query.
func (r *Results) Take(result *solr.Result) (err error) {
	if r.Hits, err = hitsOf(result, r.Files); err != nil {
		return err
	}
	r.Found = result.Found
	counts := result.FieldCounts
	for _, f := range r.facets() {
		var buckets []solr.Bucket
		if f == yearFacet {
			buckets = yearsOf(result.RangeCounts[0])
		} else {
			buckets, counts = counts[0].Buckets, counts[1:]
		}
		if group := r.groupOf(f, buckets); len(group.Choices) > 0 {
			r.Groups = append(r.Groups, group)
		}
	}
	return nil
}

// yearsOf returns the years with hits, the latest first.
func yearsOf(counts []int) (years []solr.Bucket) {
	for i, count := range slices.Backward(counts) {
		if count > 0 {
			years = append(years, solr.Bucket{Label: strconv.Itoa(firstYear + i), Count: count})
		}
	}
	return years
}

func (r Results) groupOf(f facet, buckets []solr.Bucket) Group {
	group, chosen := Group{Parameter: f.parameter, Label: f.label}, r.chosen[f.parameter]
	if f == accessFacet && len(chosen) == 0 && len(buckets) < 2 { // there is nothing to choose between
		return group
	}
	for _, value := range chosen { // so that it can be undone, even where nothing is found
		if !slices.ContainsFunc(buckets, func(b solr.Bucket) bool { return b.Label == value }) {
			buckets = append(slices.Clip(buckets), solr.Bucket{Label: value, Count: r.Found})
		}
	}
	for _, b := range buckets {
		value := strings.Clone(b.Label)
		choice := Choice{Label: shortened(value, 80), Count: int64(b.Count), Chosen: slices.Contains(chosen, value)}
		choice.Address = r.Root + r.toggling(f.parameter, value).Path()
		if f == accessFacet {
			choice.Label = cmp.Or(map[string]string{"true": "Public", "false": "Private"}[value], choice.Label)
		}
		group.Choices = append(group.Choices, choice)
	}
	return group
}

// Chosen returns the facets' values that narrow the search.
func (r Results) Chosen() (chosen []Choice) {
	for _, group := range r.Groups {
		for _, choice := range group.Choices {
			if choice.Chosen {
				choice.Label = group.Label + ": " + choice.Label
				chosen = append(chosen, choice)
			}
		}
	}
	return chosen
}

// Orders returns the ways to sort.
func (r Results) Orders() (choices []Choice) {
	for _, o := range r.orders() {
		sorted := r.Search
		sorted.sort, sorted.Page = o.name, 1
		choices = append(choices, Choice{Label: o.label, Address: r.Root + sorted.Path(), Chosen: o == r.order()})
	}
	return choices
}

// Pager returns the links to the pages before and after.
func (r Results) Pager() Pager {
	return newPager(r.Page, r.Found, func(page int) string {
		other := r.Search
		other.Page = page
		return r.Root + other.Path()
	})
}

// Pager is a page's place among others. Previous or Next is empty where there is none.
type Pager struct {
	Page, Last     int
	Previous, Next string
}

func newPager(page, found int, addressOf func(page int) string) Pager {
	p := Pager{Page: page, Last: min(max((found+PerPage-1)/PerPage, 1), lastPage)}
	if page > 1 {
		p.Previous = addressOf(min(page-1, p.Last))
	}
	if page < p.Last {
		p.Next = addressOf(page + 1)
	}
	return p
}

func hitsOf(result *solr.Result, areFiles bool) (hits []Hit, err error) {
	for _, found := range result.List {
		doc, err := result.Load(found)
		if err != nil {
			return nil, err
		}
		hits = append(hits, hitOf(doc, areFiles))
	}
	return hits, nil
}

// hitOf copies its texts, which would otherwise keep the whole document in memory.
func hitOf(doc schema.Document, isFile bool) Hit {
	text := func(f *schema.Field) string { return strings.Clone(doc.First(f)) }
	number := func(f *schema.Field) (n int64) {
		if value := doc.First(f); value != "" {
			n, _ = f.Type.Number(value, time.Time{}) // the index wrote it
		}
		return n
	}
	h := Hit{
		ID: cmp.Or(text(schema.SeriesID), text(schema.ID)), PID: text(schema.ID),
		Uploaded: dataone.Time(number(schema.DateUploaded)), Embargo: dataone.Time(number(schema.EmbargoUntil)),
		Size: number(schema.Size), Public: text(schema.IsPublic) == "true", Archived: text(schema.Archived) == "true",
	}
	h.Title = shortened(cmp.Or(doc.First(schema.Named("title")), text(schema.FileName), h.ID), 300)
	if isFile {
		h.Title = shortened(cmp.Or(text(schema.DatasetPath), h.Title), 300)
	}
	h.Abstract = shortened(doc.First(schema.Named("abstract")), 260)
	h.Creators, h.Keywords = firstOf(doc, "origin", 7), firstOf(doc, "keywords", 5)
	if len(h.Creators) == 7 {
		h.Creators[6] = "and others"
	}
	return h
}

func firstOf(doc schema.Document, field string, most int) (texts []string) {
	for _, value := range doc {
		if value.Field == schema.Named(field) && len(texts) < most {
			texts = append(texts, shortened(value.Text, 80))
		}
	}
	return texts
}

// shortened returns a copy of a text of at most so many characters, cut at a space if one is near.
func shortened(text string, most int) string {
	count := 0
	for end := range text {
		if count++; count <= most {
			continue
		}
		if space := strings.LastIndexByte(text[:end], ' '); space > end-20 && space > 0 {
			end = space
		}
		return text[:end] + "…"
	}
	return strings.Clone(text)
}
