package bench

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	boundary = "part-boundary"
	// unique is replaced, in the head of a body, by a name of the request's own.
	unique = "UNIQUE"
)

// costly is one request. Its body is a head that is made for it, and a shared rest.
type costly struct {
	path string
	body func(name string) [2][]byte
	slow bool
	// tus sends the body as all of a resumable upload, which is begun first.
	tus bool
}

// crowded fills most of a form's part.
var crowded = func() (subjects []string) {
	for i := range 33_000 {
		subjects = append(subjects, fmt.Sprintf("CN=u%06d", i))
	}
	return subjects
}()

func crowdedMetadata(pid string, permission dataone.Permission, to string) *dataone.SystemMetadata {
	m := testcluster.Metadata(pid, owner, []byte("x"))
	m.FormatID, m.AccessPolicy = "https://eml.ecoinformatics.org/eml-2.2.0", testcluster.Allow(permission, append(slices.Clone(crowded), to)...)
	return m
}

var costlyViews = map[string]string{
	"inline": "<eml><dataset><title>Ice</title><inline>" + strings.Repeat("1,2,3\n", 5<<20) + "</inline></dataset></eml>",
	"empty":  "<eml><dataset>" + strings.Repeat("<a/>", 7_500_000) + "</dataset></eml>",
	"text":   "<eml><dataset><abstract>" + strings.Repeat("&lt;", 7_500_000) + "</abstract></dataset></eml>",
	"deep":   "<dc>" + strings.Repeat("<subject>x", 198) + strings.Repeat("<title>y</title>", 1_900_000) + strings.Repeat("</subject>", 198) + "</dc>",
	"json":   `{"@type": "Dataset", "creator": [` + strings.Repeat(`{"name":[]},`, 2_500_000) + `{}]}`,
}

const largeDataset = "large"

// stockCostly stores what is costly to read: large documents, a large policy, a large
// group, a dataset of 10,000 files, and a full page of the longest identifiers.
func stockCostly(b *testing.B, f *testcluster.Federation) {
	user := f.Client(f.Token(owner), f.MNs[0])
	for pid, text := range costlyViews {
		m := testcluster.Metadata(pid, owner, []byte(text))
		m.FormatID, m.AccessPolicy = "https://eml.ecoinformatics.org/eml-2.2.0", testcluster.Allow(dataone.Read, dataone.Public)
		must(b, user.Create(ctx, m, strings.NewReader(text)))
	}
	must(b, user.Create(ctx, crowdedMetadata("crowded", dataone.Read, dataone.Public), strings.NewReader("x")))
	must(b, user.Create(ctx, crowdedMetadata("shared", dataone.ChangePermission, dataone.AuthenticatedUser), strings.NewReader("x")))
	store(b, f, "mebibyte", parcel.MaxObject)
	command(b, f, f.CNs[0], "dataset", "publish", surveyFolder(b, 10_000), "--id", largeDataset,
		"--title", "Large", "--creator", "Owl Lab", "--replicas", "0", "--public")
	member := f.Client(f.NodeToken(f.MNs[0].ID))
	var writers sync.WaitGroup
	for range 50 {
		writers.Go(func() {
			for range 200 {
				m := metadata(fresh() + strings.Repeat("&", 770))
				m.AccessPolicy = testcluster.Allow(dataone.Read, dataone.Public)
				must(b, member.Register(ctx, m))
			}
		})
	}
	writers.Wait()
}

func withBody(text string) func(string) [2][]byte {
	head, rest := "", text
	if last := strings.LastIndex(text, unique); last >= 0 {
		head, rest = text[:last+len(unique)], text[last+len(unique):]
	}
	shared := []byte(rest)
	return func(name string) [2][]byte { return [2][]byte{[]byte(strings.ReplaceAll(head, unique, name)), shared} }
}

func form(pairs ...string) string {
	var body bytes.Buffer
	for pair := range slices.Chunk(pairs, 2) {
		fmt.Fprintf(&body, "--%s\r\nContent-Disposition: form-data; name=%q\r\n\r\n%s\r\n", boundary, pair[0], pair[1])
	}
	return body.String() + "--" + boundary + "--\r\n"
}

func xmlOf(doc dataone.Document) string { return string(dataone.AppendXML(nil, doc)) }

// largestDocument returns the part that a route takes, as large as it may be.
func largestDocument(route string) (name, document string) {
	switch {
	case strings.Contains(route, "Group"):
		return "group", xmlOf(&dataone.Group{Subject: "CN=" + unique + ",DC=groups", Name: "Crowd", Members: crowded[:29_000]})
	case strings.Contains(route, "Account"):
		return "person", xmlOf(&dataone.Person{Subject: "CN=caller0", GivenNames: crowded[:29_000], FamilyName: "Account"})
	case strings.Contains(route, "CNRegister"):
		return "node", xmlOf(&dataone.Node{Identifier: unique, Name: "Crowd", Description: "Crowd", Type: dataone.MemberNode, State: dataone.StateUp,
			BaseURL: "http://127.0.0.1:1/mn", ContactSubjects: crowded[:20_000]})
	case strings.Contains(route, "AccessPolicy"):
		return "accessPolicy", xmlOf(crowdedMetadata("", dataone.ChangePermission, dataone.AuthenticatedUser).AccessPolicy)
	case strings.Contains(route, "ReplicationPolicy"):
		return "policy", xmlOf(&dataone.ReplicationPolicy{Blocked: crowded[:18_000]})
	}
	m := crowdedMetadata(unique, dataone.Read, dataone.Public)
	m.FormatID = "text/csv"
	return "sysmeta", xmlOf(m)
}

func batchOf(character string) string {
	var body strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&body, `,"%05d%s"`, i, strings.Repeat(character, 795))
	}
	return `{"ids":[` + body.String()[1:] + "]}"
}

// unstagedBatch is the largest that goes into one log entry. Each request has its own identifiers.
func unstagedBatch() string {
	ids := make([]string, 10_000)
	for i := range ids {
		ids[i] = fmt.Sprintf(`"%s%075d"`, unique, i)
	}
	return `{"ids":[` + strings.Join(ids, ",") + "]}"
}

var (
	largestBatch = sync.OnceValue(func() string { return batchOf("\U0001F30A") })
	pastAnyLimit = sync.OnceValue(func() string { return strings.Repeat(" ", 41<<20) })
)

// costlyBodies returns the largest body first.
func costlyBodies(row routeRow) []string {
	if strings.Contains(row.Name, "batch") {
		return []string{largestBatch(), unstagedBatch(), `{"ids":[` + strings.Repeat(`"crowded",`, 9_999) + `"x"]}`,
			`{"more":` + strings.Repeat("[", 9_000) + strings.Repeat("]", 9_000) + `,"ids":[]}`, pastAnyLimit()[:row.Limit+1]}
	}
	name, document := largestDocument(row.Name)
	filler := pastAnyLimit()[:1<<20-1024]
	fields := []string{"pid", unique, "newPid", unique, "serialVersion", "1", "object", "x"}
	deepest := "<systemMetadata>" + strings.Repeat(strings.Repeat("<preference>", 199)+strings.Repeat("</preference>", 199), 200) + "</systemMetadata>"
	over := form(slices.Concat(fields, []string{name, pastAnyLimit()[:1<<20+1]})...)
	if row.Limit > 0 {
		over = pastAnyLimit()[:row.Limit+1]
	}
	return []string{form(slices.Concat(fields, []string{name, document, "a", filler, "b", filler, "c", filler})...), form(append(fields, name, deepest)...), over}
}

// costlySearches ask for the longest answers, and for the most work.
func costlySearches(prefix string, row routeRow) (requests []costly) {
	wildcards := "q="
	for i := range 1024 {
		wildcards += fmt.Sprintf("id:*%d*?x+", i)
	}
	for _, query := range []string{
		"q=*:*&rows=100000&sort=id+desc",
		"q=*:*&facet=on&facet.limit=-1&facet.field=id&facet.field=readPermission&facet.field=text&facet.field=checksum&wt=json",
		"q=*:*&facet=on&facet.range=size&facet.range.start=0&facet.range.end=200000&facet.range.gap=1",
		"q=*:*&group=on&group.field=id&rows=100000&fl=id",
		"q=%7B!join+from=readPermission+to=readPermission%7D*:*",
		wildcards,
	} {
		requests = append(requests, costly{path: prefix + "solr/?" + query})
	}
	if row.Limit > 0 {
		for _, body := range []string{form("q", strings.ReplaceAll(wildcards[2:], "+", " "), "a", pastAnyLimit()[:900<<10]), pastAnyLimit()[:row.Limit+1]} {
			requests = append(requests, costly{path: prefix + "solr/", body: withBody(body)})
		}
	}
	return append(requests, costly{path: requests[0].path, body: requests[len(requests)-1].body, slow: true})
}

// parcelOf has so many objects of one content, each with about as many readers as fit.
func parcelOf(name string, objects int, data []byte) (frames []byte) {
	for i := range objects {
		m := testcluster.Metadata(fmt.Sprint(name, "-", i), owner, data)
		m.AccessPolicy = testcluster.Allow(dataone.Read, crowded[:500]...)
		for _, frame := range [][]byte{dataone.AppendXML(nil, m), data} {
			frames = append(parcel.AppendLength(frames, int64(len(frame))), frame...)
		}
	}
	return frames
}

// costlyParcels returns the bodies for a route of parcels, the one with the most bytes first.
func costlyParcels(row routeRow) []func(name string) [2][]byte {
	over := func() string { return pastAnyLimit()[:row.Limit+1] }
	switch row.Name {
	case "Cairn.batchCreate", "Cairn.batchDrafts":
		most := func(name string) [2][]byte { return [2][]byte{parcelOf(name, parcel.MaxObjects, []byte("x"))} }
		return []func(string) [2][]byte{withBody(string(parcelOf("heavy", 7, content[:parcel.MaxObject]))), most, withBody(over())}
	case "Cairn.batchGet":
		asking := func(pid string) string {
			return `{"ids":[` + strings.Repeat(`"`+pid+`",`, parcel.MaxObjects-1) + `"x"]}`
		}
		return []func(string) [2][]byte{withBody(asking("mebibyte")), withBody(asking("crowded")), withBody(over())}
	}
	return nil
}

func costlyRequests(row routeRow) (requests []costly) {
	prefix, _, hasParameter := strings.Cut(row.path, "{")
	if strings.HasSuffix(row.Name, ".query") || strings.HasSuffix(row.Name, ".search") {
		return costlySearches(prefix, row)
	}
	if bodies := costlyParcels(row); bodies != nil {
		for _, body := range bodies {
			requests = append(requests, costly{path: prefix, body: body})
		}
		return append(requests, costly{path: prefix, body: bodies[0], slow: true})
	}
	if row.Name == "Cairn.continueUpload" {
		piece := costly{path: strings.TrimSuffix(prefix, "/"), body: withBody(pastAnyLimit()[:8<<20]), tus: true}
		slowly := piece
		slowly.slow = true
		return []costly{piece, slowly}
	}
	parameters := []string{""}
	switch {
	case strings.Contains(prefix, "/views/"):
		parameters = []string{"default/inline", "default/empty", "default/text", "default/deep", "default/json", "default/" + largeDataset}
	case strings.Contains(prefix, "/packages/"):
		parameters = []string{"application%2Fbagit-1.0/" + largeDataset}
	case strings.Contains(prefix, "/datasets/") && row.Limit == 0:
		parameters = []string{largeDataset}
	case hasParameter && row.Limit != 0:
		parameters = []string{"shared"}
	case hasParameter:
		parameters = []string{"crowded", "inline", strings.Repeat("%F0%9F%8C%8A", 800), strings.Repeat("x", 801)}
	}
	for _, parameter := range parameters {
		path := prefix + parameter + "?count=10000&action=read"
		if row.Limit == 0 {
			requests = append(requests, costly{path: path})
			continue
		}
		for _, body := range costlyBodies(row) {
			requests = append(requests, costly{path: path, body: withBody(body)})
		}
	}
	slowest := requests[0]
	slowest.slow = true
	return append(requests, slowest)
}
