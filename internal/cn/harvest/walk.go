package harvest

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

const (
	pageSize    = 1000
	pageTimeout = 5 * time.Minute
	maxPageSize = 64 << 20
)

// entry is one version of one object, as a node lists it.
type entry struct {
	pid      string
	modified dataone.Time
}

// walk shows visit every entry of a node's list from a time on, once each.
//
// Pages are cut by position, so a change near the front shifts entries across
// the cut. Each page is therefore asked for a little early, and is accepted only
// if it begins with an entry already seen. A node that orders equal dates
// differently each time can still hide entries; that shows in the count, and
// the list is read again with the cuts elsewhere.
func walk(ctx context.Context, source *client.Client, from dataone.Time, visit func([]entry) error) error {
	seed, seen := maphash.MakeSeed(), map[uint64]bool{}
	for round, fruitless := 0, 0; ; round++ {
		var total int
		before := len(seen)
		for next, overlap := 0, 0; ; {
			start := max(next-overlap, 0)
			p, err := listPage(ctx, source, from, start, pageSize-round%7*97)
			if err != nil {
				return err
			}
			joined := start == 0 || overlap == 0 || len(p.entries) > 0 && seen[maphash.Comparable(seed, p.entries[0])]
			total = p.total
			if !joined {
				next, overlap = start, 4*overlap
				continue
			}
			var unseen []entry
			for _, e := range p.entries {
				if hash := maphash.Comparable(seed, e); !seen[hash] {
					seen[hash], unseen = true, append(unseen, e)
				}
			}
			if err := visit(unseen); err != nil {
				return err
			}
			// The total is not trusted to end the list, but an empty page is.
			if end := start + len(p.entries); len(p.entries) == 0 || end >= total && len(unseen) == 0 {
				break
			}
			next, overlap = start+len(p.entries), min(len(p.entries)/2, 10)
		}
		fruitless++
		if len(seen) > before {
			fruitless = 0
		}
		if len(seen) >= total || fruitless == 3 { // some nodes count what they do not list
			return nil
		}
	}
}

type page struct {
	entries []entry
	total   int
	clock   dataone.Time // the node's, as it answered
}

func listPage(ctx context.Context, source *client.Client, from dataone.Time, start, count int) (p page, err error) {
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	query := url.Values{"start": {strconv.Itoa(start)}, "count": {strconv.Itoa(count)}}
	if from != 0 {
		query.Set("fromDate", from.Std().Format("2006-01-02T15:04:05.000Z"))
	}
	response, err := source.Do(ctx, client.Request{Method: http.MethodGet, Path: "object", Query: query, Slow: true})
	if start > 0 && errors.Is(err, dataone.InvalidRequest) { // GMN's answer for a start past the end
		return page{total: start}, nil
	}
	if err != nil {
		return p, fmt.Errorf("listObjects: %w", err)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, maxPageSize))
	if err = errors.Join(err, response.Body.Close()); err == nil {
		p, err = parsePage(data)
	}
	if err != nil {
		return p, fmt.Errorf("listObjects: %w", err)
	}
	clock, undated := http.ParseTime(response.Header.Get("Date"))
	if undated != nil {
		clock = time.Now()
	}
	p.clock = dataone.TimeOf(clock.Add(time.Second)) // the header drops the fraction
	return p, nil
}

// parsePage reads only what a harvest needs, so that one faulty entry does not
// spoil its page.
func parsePage(data []byte) (p page, err error) {
	r, root, err := xmltext.Open(data)
	if err != nil {
		return p, err
	}
	if root.Name.Local != "objectList" {
		return p, fmt.Errorf("the answer is <%.60s>, not an objectList", root.Name.Local)
	}
	for _, attr := range root.Attr {
		if attr.Name.Local == "total" {
			p.total, _ = strconv.Atoi(attr.Value)
		}
	}
	_, err = r.Content(func(xml.StartElement) error {
		var e entry
		_, err := r.Content(func(field xml.StartElement) error {
			text, err := r.Content(func(xml.StartElement) error { return r.Skip() })
			switch field.Name.Local {
			case "identifier":
				e.pid = fmt.Sprintf("%.2000s", strings.TrimSpace(text))
			case "dateSysMetadataModified":
				e.modified, _ = dataone.ParseTime(text)
			}
			return err
		})
		p.entries = append(p.entries, e)
		return err
	})
	return p, err
}
