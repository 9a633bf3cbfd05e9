package solr

import (
	"bytes"
	"cmp"
	"fmt"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/cairn-federation/cairn/testcluster"
)

const mostDifferences = 30

func setting(name string, fallback int) int {
	n, _ := strconv.Atoi(os.Getenv(name))
	return cmp.Or(n, fallback)
}

// caller is one person, as each server knows them.
type caller struct {
	name        string
	cairn, solr Endpoint
	// sees is how many documents the caller finds without a query.
	sees int
}

func callers(t *testing.T, f *testcluster.Federation, s *Server) []caller {
	cn := f.CNs[0].URL()
	list := []caller{
		{name: "an administrator", cairn: Cairn(cn, f.Admin), solr: s.For("")},
		{name: "the public", cairn: Cairn(cn, ""), solr: s.For(AccessFilter())},
	}
	for _, subjects := range [][]string{{users[1], group}, {users[2]}, {"CN=stranger,DC=example,DC=org"}} {
		filter := AccessFilter(append(subjects, "authenticatedUser")...)
		list = append(list, caller{name: subjects[0], cairn: Cairn(cn, f.Token(subjects[0])), solr: s.For(filter)})
	}
	for i := range list {
		sees, err := list[i].solr.Count(url.Values{"q": {"*:*"}})
		must(t, err)
		list[i].sees = sees
	}
	return list
}

func readAll(e Endpoint) (all []Document, err error) {
	err = e.Walk(Everything(), func(docs []Document) error {
		all = append(all, docs...)
		return nil
	})
	return all, err
}

// indexed returns Cairn's documents, once they show every object, dataset and map.
func (c *corpus) indexed(admin Endpoint) (docs []Document) {
	testcluster.Eventually(c.t, "the documents", func() (err error) {
		if docs, err = readAll(admin); err != nil {
			return err
		}
		var datasets, mapped int
		for _, doc := range docs {
			datasets += len(doc.Values("title"))
			mapped += min(len(doc.Values("documents")), 1)
		}
		if len(docs) != c.objects || datasets != c.datasets || mapped != c.mapped {
			return fmt.Errorf("%d of %d objects, %d of %d titles, %d of %d packages", len(docs), c.objects, datasets, c.datasets, mapped, c.mapped)
		}
		return nil
	})
	return docs
}

// TestSameAnswersAsSolr takes the number of queries from SOLR_QUERIES, and its seed from SOLR_SEED.
func TestSameAnswersAsSolr(t *testing.T) {
	Need(t)
	seed, fields := setting("SOLR_SEED", 1), Fields(t)
	f := testcluster.Start(t, testcluster.Options{CNs: 1, MNs: 1, Processes: true})
	admin := Cairn(f.CNs[0].URL(), f.Admin)
	made := fill(t, f, seed)
	s := Start(t, t.TempDir())

	docs := made.indexed(admin)
	batch, err := Batch(fields, docs)
	must(t, err)
	must(t, s.Add(bytes.NewReader(batch)))
	must(t, s.Commit())
	t.Logf("seed %d: %d documents", seed, len(docs))

	askBoth(t, newWriter(newDice(seed, 1), fields, docs), callers(t, f, s))
	if !reflect.DeepEqual(docs, made.indexed(admin)) {
		t.Error("Cairn's documents changed after Solr was given them")
	}
}

func askBoth(t *testing.T, w *writer, callers []caller) {
	var asked, ranked, selective, contested, sameTop, unanswered int
	var differing []string
	for ; asked < setting("SOLR_QUERIES", 600) && len(differing) < mostDifferences; asked++ {
		r := w.request(pick(w.dice, callers))
		v := r.judge()
		if v.difference != "" {
			t.Errorf("query %d: %s\ndiffers in %s", asked, r, v.difference)
			differing = append(differing, r.kind)
		}
		ranked += oneIf(r.ranked)
		selective += oneIf(r.ranked && v.found > 0 && v.found < r.caller.sees)
		contested += oneIf(v.contested)
		sameTop += oneIf(v.sameTop)
		unanswered += oneIf(v.unanswered)
	}
	t.Logf("%d queries, of which %d differ %q", asked, len(differing), slices.Compact(slices.Sorted(slices.Values(differing))))
	t.Logf("%d of %d searches found something but not everything", selective, ranked)
	t.Logf("the top hit was the same in %d of the %d whose scores vary", sameTop, contested)
	if t.Logf("Solr failed on %d", unanswered); unanswered > 1+asked/500 {
		t.Error("Solr failed too often for the comparison to count")
	}
	if ranked >= 100 && selective*100 < ranked*60 {
		t.Error("too few searches tell documents apart")
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
