package bench

import (
	"fmt"
	"math/rand/v2"
	"net/url"

	"github.com/cairn-federation/cairn/tests/solr"
)

const (
	currentDatasets = `-obsoletedBy:* AND -formatId:*dataone.org\/collections* AND -formatId:*dataone.org\/portals* AND formatType:METADATA`
	listFields      = "id,seriesId,title,origin,pubDate,dateUploaded,abstract,resourceMap,beginDate,endDate,read_count_i,geohash_9,datasource," +
		"isPublic,documents,sem_annotation,northBoundCoord,southBoundCoord,eastBoundCoord,westBoundCoord"
	datasetFields = "id,seriesId,fileName,resourceMap,formatType,formatId,obsoletedBy,isDocumentedBy,documents,title,origin,pubDate,dateUploaded," +
		"datasource,replicaMN,isAuthorized,isPublic,size,read_count_i,isService,serviceTitle,serviceEndpoint,abstract"
	memberFields = "id,resourceMap,fileName,obsoletes,obsoletedBy,size,formatType,formatId,datasource,rightsHolder,dateUploaded,archived,title,origin," +
		"prov_instanceOfClass,isDocumentedBy,isPublic"
)

// pageQuery is one of MetacatUI's queries, with varying terms.
type pageQuery struct {
	name   string
	form   solr.Form
	params func(r *rand.Rand, packages int) url.Values
}

var pageQueries = []pageQuery{
	{"newest with a word", solr.Multipart, newestWithWord},
	{"autocompletion", solr.InQuery, autocompletion},
	{"map", solr.InQuery, geohashes},
	{"dataset", solr.InQuery, datasetByID},
	{"package", solr.InQuery, packageMembers},
	{"profile", solr.InQuery, profileSummary},
}

func (q pageQuery) draw(r *rand.Rand) url.Values {
	params := q.params(r, searchObjects/packageSize)
	params.Set("wt", "json")
	return params
}

func withWord(r *rand.Rand) string {
	return word(skewed(r, 10, vocabulary)) + " AND " + currentDatasets
}

func newestWithWord(r *rand.Rand, _ int) url.Values {
	return url.Values{"q": {withWord(r)}, "fl": {listFields}, "sort": {"dateUploaded desc"}, "rows": {"25"}, "start": {"0"}}
}

func facetOf(q, field string) url.Values {
	return url.Values{"q": {q}, "rows": {"0"}, "facet": {"true"}, "facet.field": {field}, "facet.mincount": {"1"}, "facet.limit": {"-1"}}
}

func autocompletion(r *rand.Rand, _ int) url.Values {
	params := facetOf(withWord(r), []string{"keywords", "origin", "attributeName"}[r.IntN(3)])
	params.Set("facet.sort", "count")
	return params
}

func geohashes(r *rand.Rand, _ int) url.Values {
	return facetOf(withWord(r), fmt.Sprint("geohash_", 2+r.IntN(3)))
}

func datasetByID(r *rand.Rand, packages int) url.Values {
	pack := r.IntN(packages)
	id := solr.Quote(object(pack * packageSize))
	if pack%10 == 1 {
		id = solr.Quote(seriesOf(pack))
	}
	return url.Values{"q": {"(id:" + id + " OR seriesId:" + id + ")"}, "fl": {datasetFields}, "rows": {"1000"}, "archived": {"archived:*"}}
}

func packageMembers(r *rand.Rand, packages int) url.Values {
	pack := r.IntN(packages/mapEvery) * mapEvery
	id := solr.Quote(object((pack+1)*packageSize - 1))
	return url.Values{"q": {"resourceMap:" + id + " OR id:" + id}, "fl": {memberFields}, "rows": {"1000"}, "archived": {"archived:*"}}
}

func profileSummary(r *rand.Rand, _ int) url.Values {
	who := solr.Quote(researcher(skewed(r, 10, researchers)))
	whose := "(rightsHolder:" + who + " OR writePermission:" + who + " OR changePermission:" + who + ")"
	if r.IntN(5) == 0 {
		whose = "datasource:" + solr.Quote(repository(skewed(r, 1, 40)))
	}
	params := url.Values{
		"q":                         {whose + " AND formatType:METADATA AND -obsoletedBy:*"},
		"rows":                      {"0"},
		"stats":                     {"true"},
		"stats.field":               {"size"},
		"facet":                     {"true"},
		"facet.field":               {"formatId"},
		"f.formatId.facet.mincount": {"1"},
		"facet.limit":               {"-1"},
		"facet.range":               {"dateUploaded"},
		"facet.range.start":         {"1900-01-01T00:00:00.000Z"},
		"facet.range.end":           {"2026-01-01T00:00:00.000Z"},
		"facet.range.gap":           {"+1MONTH"},
	}
	for year := 1950; year < 2030; year += 10 {
		const overlaps = "{!key=%d-%d}(beginDate:[* TO %[2]d-12-31T23:59:59.999Z/YEAR] AND endDate:[%[1]d-01-01T00:00:00.000Z/YEAR TO *])"
		params.Add("facet.query", fmt.Sprintf(overlaps, year, year+9))
	}
	return params
}
