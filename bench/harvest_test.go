package bench

import (
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/testcluster"
)

// BenchmarkHarvest has one client walk the whole catalogue of one CN, in each of OAI-PMH's formats.
func BenchmarkHarvest(b *testing.B) {
	const datasets = 100_000
	f := testcluster.Start(b, testcluster.Options{CNs: 1, Processes: true, Prepare: func(n *testcluster.Node) {
		n.Flags = []string{"--no-search"}
	}})
	c := &searchCairn{f, f.CNs[0]}
	c.loadPublicMetadata(b, datasets)
	for _, format := range []string{"oai_dc", "oai_datacite"} {
		rates := c.harvest(b, format, datasets)
		b.Logf("%s: %.0f records a second in the first tenth, %.0f in the last, and %.0f in the slowest",
			format, rates[0], rates[len(rates)-1], slices.Min(rates))
		b.ReportMetric(slices.Min(rates), format+"-records/s")
	}
}

// loadPublicMetadata takes the documents of the search's corpus, and leaves out their files.
func (c *searchCairn) loadPublicMetadata(b *testing.B, datasets int64) {
	admin := c.Client(c.Admin)
	var begun, next atomic.Int64
	registered := measure(b, 128, nil, func() bool { return begun.Add(1) <= datasets }, func(int) error {
		for {
			m, content := searchObject(int(next.Add(1)) - 1)
			if content == nil || strings.Contains(m.FormatID, "openarchives.org/ore") {
				continue
			}
			m.AccessPolicy = testcluster.Allow(dataone.Read, dataone.Public)
			m.Obsoletes, m.ObsoletedBy, m.SeriesID, m.Archived = "", "", "", false
			if err := c.place(m.Identifier, content); err != nil {
				return err
			}
			return admin.Register(ctx, m)
		}
	})
	if registered.errors > 0 {
		b.Fatal("objects were not registered:", registered.errors)
	}
	patiently(b, "the metadata to be preserved", func() bool {
		reached, err := disk.ReadJSON[struct{ Newest, Gap int64 }](filepath.Join(c.cn.Dir, "preserved.json"))
		return err == nil && reached.Newest >= datasets && reached.Gap == 0
	})
}

var resumptionToken = regexp.MustCompile(`^<resumptionToken>([^<]+)`)

// harvest returns the records a second in each tenth of the list.
func (c *searchCairn) harvest(b *testing.B, format string, datasets int) (rates []float64) {
	var total, inTenth int
	began := time.Now()
	for query := "metadataPrefix=" + format; query != ""; {
		response, err := http.Get(fmt.Sprintf("http://%s/oai?verb=ListRecords&%s", c.cn.Address, query))
		must(b, err)
		body, err := io.ReadAll(response.Body)
		must(b, err)
		must(b, response.Body.Close())
		page := string(body)
		records := strings.Count(page, "<metadata>")
		if total, inTenth = total+records, inTenth+records; inTenth >= datasets/10 {
			rates = append(rates, float64(inTenth)/time.Since(began).Seconds())
			inTenth, began = 0, time.Now()
		}
		query = ""
		if token := resumptionToken.FindStringSubmatch(page[max(strings.LastIndex(page, "<resumptionToken>"), 0):]); token != nil {
			query = "resumptionToken=" + token[1]
		}
	}
	if total != datasets {
		b.Fatalf("the harvest had %d records of %d", total, datasets)
	}
	return rates
}
