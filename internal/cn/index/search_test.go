package index

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

// filled returns an index of some documents, in batches of a size.
func filled(t testing.TB, documents, batch int, of func(i int) schema.Document) *Index {
	x, _, err := Open(t.TempDir(), "test")
	must(t, err)
	t.Cleanup(func() { must(t, x.Close()) })
	b := NewBatch()
	for i := range documents {
		doc, id := of(i), fmt.Sprint("doc", i)
		doc.Add(schema.ID, id)
		doc.Add(schema.Archived, "false")
		doc.Add(schema.Marks, Object)
		if b.Put(id, doc); (i+1)%batch == 0 || i+1 == documents {
			must(t, x.Apply(context.Background(), b))
			b.Reset()
		}
	}
	x.Publish()
	return x
}

func ask(x *Index, sight Sight, values url.Values) (string, error) {
	request, err := solr.Parse(values, time.Now())
	if err != nil {
		return "", err
	}
	var answer bytes.Buffer
	err = x.ReadPublished(context.Background(), func(s *Snapshot) error {
		result, err := s.Search(request, sight)
		if err != nil {
			return err
		}
		out := bufio.NewWriter(&answer)
		return errors.Join(request.Write(out, result, 0), out.Flush())
	})
	return answer.String(), err
}

func varied(i int) (doc schema.Document) {
	word := []string{"owl", "sea-ice", "owls of the sea", "hidden"}[i%4]
	doc.Add(schema.Audience, map[bool]string{true: "owner", false: "public"}[word == "hidden"])
	doc.Add(schema.Text, word)
	doc.Add(schema.Size, fmt.Sprint(i%5))
	doc.Add(schema.DateUploaded, fmt.Sprintf("20%02d-01-01T00:00:00Z", i))
	doc.Add(schema.Named("keywords"), strings.Fields(word)...)
	doc.Add(schema.Documents, schema.Guard(word, "doc0"), schema.Guard("hidden", "doc3"))
	doc.Add(schema.Related, RelatedTerm(schema.Documents, "doc0"), RelatedTerm(schema.Documents, "doc3"))
	if i%3 > 0 {
		doc.Add(schema.Named("title"), word)
		doc.Add(schema.Named("northBoundCoord"), fmt.Sprint(i-10, ".5"))
	}
	return doc
}

// Any request is answered in good form or refused, never shows what is hidden, and gets the same
// answer however the documents are spread over segments.
func FuzzRequest(f *testing.F) {
	for _, seed := range []string{
		`q=owl^2 "sea ice"~1 -size:[3 TO *]&fl=*,score&sort=score desc,id asc&wt=json`,
		`q=*:*&sort=titlestr desc,id asc&rows=3&cursorMark=*&facet=on&facet.field=documents&facet.field=keywords&facet.missing=on`,
		`q={!join from=documents to=keywords}documents:o*&sort=id asc&stats=on&stats.field=northBoundCoord&wt=json`,
		`q=documents:*&sort=id desc&group=on&group.field=size&group.limit=2&group.ngroups=on&fl=id`,
		`q=title:[a TO z]&rows=0&facet=on&facet.range=dateUploaded&facet.range.start=2000-01-01T00:00:00Z&facet.range.end=2020-01-01T00:00:00Z&facet.range.gap=%2B5YEARS&facet.range.other=all`,
		`q=*:*&facet=on&facet.range=size&facet.range.start=9223372036854775807&facet.range.end=9223372036854775807&facet.range.gap=1&facet.range.include=upper`,
		`q=*:*&wt=csv&fl=a:keywords,b:keywords,size,none,score`,
	} {
		f.Add(seed)
	}
	arriving := func(i int) schema.Document {
		return append(varied(i), schema.Value{Field: schema.Arrival, Text: fmt.Sprint(i)})
	}
	whole, spread := filled(f, 24, 24, arriving), filled(f, 24, 5, arriving)
	f.Fuzz(func(t *testing.T, query string) {
		values, _ := url.ParseQuery(query)
		values.Set("NOW", "0")
		answer, err := ask(whole, Sight{Keys: []string{"public"}}, values)
		if err != nil {
			if !errors.Is(err, dataone.InvalidRequest) {
				t.Fatal(err)
			}
			return
		}
		if other, err := ask(spread, Sight{Keys: []string{"public", "other"}}, values); err != nil || other != answer {
			t.Errorf("from one segment: %s\nfrom several: %s %v", answer, other, err)
		}
		if strings.Contains(answer, "hidden") && !strings.Contains(fmt.Sprint(values), "hidden") {
			t.Error("it shows what is hidden:", answer)
		}
		switch format := strings.ToLower(strings.TrimSpace(values.Get("wt"))); {
		case format == "json" && !json.Valid([]byte(answer)):
			t.Error("it is not JSON:", answer)
		case format == "" && xml.Unmarshal([]byte(answer), new(struct{})) != nil:
			t.Error("it is not XML:", answer)
		}
	})
}

func TestManyMapsAreJudgedAsFewAre(t *testing.T) {
	const maps = singleMaps + 100
	x := filled(t, 2*maps, 1000, func(i int) (doc schema.Document) {
		if i < maps {
			doc.Add(schema.Marks, ResourceMap)
			doc.Add(schema.Audience, []string{"public", "owner"}[i%2])
			return doc
		}
		resourceMap := fmt.Sprint("doc", i-maps)
		doc.Add(schema.Audience, "public")
		doc.Add(schema.ResourceMap, schema.Guard(resourceMap, resourceMap))
		doc.Add(schema.Related, RelatedTerm(schema.ResourceMap, resourceMap))
		return doc
	})
	answer, err := ask(x, Sight{Keys: []string{"public"}}, url.Values{"q": {"resourceMap:*"}, "rows": {"0"}})
	if want := fmt.Sprintf(`numFound="%d"`, maps/2); err != nil || !strings.Contains(answer, want) {
		t.Errorf("got %s %v, want %s", answer, err, want)
	}
}

func TestASearchStopsAtItsLimits(t *testing.T) {
	const documents = 1000
	x := filled(t, documents, documents, func(i int) (doc schema.Document) {
		for n := range 10 {
			doc.Add(schema.Named("keywords"), fmt.Sprint("k", i, "-", n))
		}
		return doc
	})
	repeated := func(n int, format string) (texts []string) {
		for i := range n {
			texts = append(texts, fmt.Sprintf(format, i))
		}
		return texts
	}
	for want, request := range map[string]func(over int) url.Values{
		"values": func(over int) url.Values {
			joins := repeated(solr.MaxBuckets/(10*documents)+over, "{!join key=%d from=keywords to=id}*:*")
			return url.Values{"q": {"*:*"}, "facet": {"on"}, "facet.query": joins}
		},
		"buckets": func(over int) url.Values {
			fields := repeated(solr.MaxBuckets/(10*documents)+over, "{!key=%d}keywords")
			return url.Values{"q": {"*:*"}, "facet": {"on"}, "facet.limit": {"-1"}, "facet.field": fields}
		},
	} {
		if _, err := ask(x, Sight{Everything: true}, request(0)); err != nil {
			t.Errorf("at the limit of %s: %v", want, err)
		}
		if _, err := ask(x, Sight{Everything: true}, request(1)); !errors.Is(err, dataone.InvalidRequest) || !strings.Contains(err.Error(), want) {
			t.Errorf("past the limit of %s: %v", want, err)
		}
	}
}

func TestASearchStopsWhenItsTimeIsUp(t *testing.T) {
	x := filled(t, 100, 100, varied)
	usual := maxTime
	maxTime = 0
	_, err := ask(x, Sight{Everything: true}, url.Values{"q": {"id:*1"}})
	maxTime = usual
	if !errors.Is(err, errTooSlow) {
		t.Error("got", err)
	}
	if answer, err := ask(x, Sight{Everything: true}, url.Values{"q": {"id:*1"}}); err != nil || !strings.Contains(answer, `numFound="10"`) {
		t.Error("what was cut short has been kept:", answer, err)
	}
}

func TestOnlyACursorReachesFarIntoAResult(t *testing.T) {
	x := filled(t, solr.MaxDocuments+1, 20_000, func(int) schema.Document { return nil })
	page := func(start int) error {
		_, err := ask(x, Sight{Everything: true}, url.Values{"q": {"*:*"}, "rows": {"1"}, "start": {fmt.Sprint(start)}})
		return err
	}
	must(t, page(solr.MaxDocuments-1))
	if err := page(solr.MaxDocuments); !errors.Is(err, dataone.InvalidRequest) || !strings.Contains(err.Error(), "cursorMark") {
		t.Error("got", err)
	}
}

func TestOnlyBadFilesCountAsDamage(t *testing.T) {
	for _, cut := range []bool{false, true} {
		x := filled(t, 2000, 2000, varied)
		must(t, x.Save(context.Background()))
		x.Publish()
		var err error
		if cut {
			for _, path := range filesIn(x.dir) {
				if strings.HasSuffix(path, ".zap") {
					must(t, os.Truncate(path, 0))
				}
			}
			_, err = ask(x, Sight{Everything: true}, url.Values{"q": {"*:*"}})
		} else {
			err = x.ReadPublished(context.Background(), func(*Snapshot) error { panic("a fault in the code") })
		}
		if err == nil || errors.Is(x.Damage(), ErrDamaged) != cut {
			t.Errorf("with files cut: %v, got %v and %v", cut, err, x.Damage())
		}
	}
}
