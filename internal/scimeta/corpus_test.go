package scimeta

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// departures are where the reference indexer's value is not the document's, and why.
var departures = map[string]string{
	"iso-nodc-9900233.xml pubDate": "it is the record's date stamp, though the citation has a date of publication",
	"fgdc-esri.xml beginDate":      "it has none, though the document gives a single date",
	"fgdc-esri.xml endDate":        "it has none, though the document gives a single date",
	"iso-service.xml title":        "it has none, though the service's citation has one",
	"eml-software.xml title":       "it has none, though the software has one",
	"eml-software.xml pubDate":     "it has none, though the software has one",
}

// instant reads an ISO 8601 date as the reference does: its first millisecond, in UTC unless it has a zone.
func instant(date string) string {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", day, month, year} {
		if t, err := time.Parse(layout, date); err == nil {
			return t.UTC().Format("2006-01-02T15:04:05.000Z")
		}
	}
	return date
}

func sameValue(got, want string) bool {
	a, notA := strconv.ParseFloat(got, 64)
	b, notB := strconv.ParseFloat(want, 64)
	return got == want || cmp.Or(notA, notB) == nil && math.Abs(a-b) < 1e-5 // the reference keeps single precision
}

func TestRealDocumentsAgreeWithDataONEsIndexer(t *testing.T) {
	compared := 0
	for _, row := range testenv.Table(t, "../search/expected.tsv") {
		file, field, want := row[0], row[1], strings.Join(row[2:], "")
		if !slices.Contains([]string{"title", "pubDate", "beginDate", "endDate", "licenseUrl"}, field) && !strings.HasSuffix(field, "BoundCoord") {
			continue
		}
		d, err := read(string(testenv.ReadShared(t, "../search/corpus/"+file)))
		if err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		values := facts{"title": d.Title, "pubDate": instant(d.Published), "beginDate": instant(d.Span().Begin), "endDate": instant(d.Span().End), "licenseUrl": d.License}
		if box := d.Bounds(); box.Known {
			for i, side := range []string{"south", "west", "north", "east"} {
				values[side+"BoundCoord"] = strings.Fields(box.String())[i]
			}
		}
		reason, departs := departures[file+" "+field]
		if sameValue(values[field], tidy(want)) == departs {
			t.Errorf("%s: %s is %q, and the reference has %q %s", file, field, values[field], want, reason)
		}
		compared++
	}
	if compared < 100 {
		t.Errorf("only %d values were compared", compared)
	}
}
