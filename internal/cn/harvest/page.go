package harvest

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

const (
	pageTimeout = 5 * time.Minute
	maxPageSize = 64 << 20
)

// list is a node's objects or its log, between two dates.
type list[Entry comparable] struct {
	source *client.Client
	// method is the specification's name for it, and root that of its document.
	method, path, root string
	query              url.Values
	// entry reads the texts of one entry's elements.
	entry func(texts map[string]string) Entry
}

type page[Entry comparable] struct {
	entries []Entry
	total   int
	clock   dataone.Time // the node's, as it answered
}

// between returns the query for two dates. Zero is no bound.
func between(from, to dataone.Time) url.Values {
	query := url.Values{}
	for name, at := range map[string]dataone.Time{"fromDate": from, "toDate": to} {
		if at != 0 {
			query.Set(name, at.Std().Format("2006-01-02T15:04:05.000Z"))
		}
	}
	return query
}

func (l list[Entry]) page(ctx context.Context, start, count int) (p page[Entry], err error) {
	ctx, cancel := context.WithTimeout(ctx, pageTimeout)
	defer cancel()
	query := url.Values{"start": {strconv.Itoa(start)}, "count": {strconv.Itoa(count)}}
	maps.Copy(query, l.query)
	response, err := l.source.Do(ctx, client.Request{Method: http.MethodGet, Path: l.path, Query: query, Slow: true})
	if start > 0 && errors.Is(err, dataone.InvalidRequest) { // GMN's answer for a start past the end
		return page[Entry]{total: start}, nil
	}
	if err != nil {
		return p, fmt.Errorf("%s: %w", l.method, err)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, maxPageSize))
	if err = errors.Join(err, response.Body.Close()); err == nil {
		p, err = l.parse(data)
	}
	if err != nil {
		return p, fmt.Errorf("%s: %w", l.method, err)
	}
	clock, undated := http.ParseTime(response.Header.Get("Date"))
	if undated != nil {
		clock = time.Now()
	}
	p.clock = dataone.TimeOf(clock.Add(time.Second)) // the header drops the fraction
	return p, nil
}

// parse reads only what a harvest needs, so that one faulty entry does not spoil its page.
func (l list[Entry]) parse(data []byte) (p page[Entry], err error) {
	r, root, err := xmltext.Open(data)
	if err != nil {
		return p, err
	}
	if root.Name.Local != l.root {
		return p, fmt.Errorf("the answer is <%.60s>, not <%s>", root.Name.Local, l.root)
	}
	for _, attr := range root.Attr {
		if attr.Name.Local == "total" {
			p.total, _ = strconv.Atoi(attr.Value)
		}
	}
	texts := map[string]string{}
	_, err = r.Content(func(xml.StartElement) error {
		clear(texts)
		_, err := r.Content(func(field xml.StartElement) error {
			text, err := r.Content(func(xml.StartElement) error { return r.Skip() })
			texts[field.Name.Local] = strings.TrimSpace(text)
			return err
		})
		p.entries = append(p.entries, l.entry(texts))
		return err
	})
	return p, err
}
