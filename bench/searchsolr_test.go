package bench

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/tests/solr"
)

// export writes Cairn's documents as batches for Solr, and returns the files' names.
func (c *searchCairn) export(b *testing.B, dir string) (batches []string) {
	progress("reading Cairn's documents")
	fields := solr.Fields(b)
	must(b, os.MkdirAll(dir, 0o700))
	must(b, c.admin().Walk(solr.Everything(), func(docs []solr.Document) error {
		batch, err := solr.Batch(fields, docs)
		if err != nil {
			return err
		}
		name := filepath.Join(dir, fmt.Sprint(len(batches), ".json"))
		batches = append(batches, name)
		return os.WriteFile(name, batch, 0o600)
	}))
	return batches
}

// indexInSolr sends two batches at a time, and commits once.
func indexInSolr(b *testing.B, home string, batches []string) indexing {
	progress("indexing in Solr")
	must(b, os.RemoveAll(home))
	s := solr.Start(b, home)
	defer s.Stop()
	return measureIndexing(b, s.PID, home, func() {
		var sending errgroup.Group
		sending.SetLimit(2)
		for _, name := range batches {
			sending.Go(func() error {
				batch, err := os.ReadFile(name)
				if err != nil {
					return err
				}
				return s.Add(bytes.NewReader(batch))
			})
		}
		must(b, sending.Wait())
		must(b, s.Commit())
	})
}

func querySolr(b *testing.B, home string) serving {
	progress("querying Solr")
	s := solr.Start(b, home)
	defer s.Stop()
	return measureServing(b, s.PID, func(subject string) solr.Endpoint {
		if subject == "" {
			return s.For(solr.AccessFilter())
		}
		return s.For(solr.AccessFilter(subject, "authenticatedUser"))
	})
}
