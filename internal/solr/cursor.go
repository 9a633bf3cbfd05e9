package solr

import (
	"encoding/base64"
	"encoding/json"
	"slices"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// SortValue is a document's value of a sort key. A score or a date is a number.
type SortValue struct {
	Number  int64  `json:"n,omitempty"`
	Text    string `json:"t,omitempty"`
	Missing bool   `json:"m,omitempty"`
}

// Cursor is a place in a sorted result. It holds values, and so is good on any CN.
type Cursor struct {
	// After has those of the last document seen, and is nil at the start.
	After []SortValue
}

const firstMark = "*"

func (p *parameters) cursor(r *Request) *Cursor {
	mark := p.text("cursorMark", "")
	switch {
	case mark == "":
		return nil
	case r.Start != 0 || r.Grouping != nil:
		p.fail("cursorMark works with neither start nor group; leave those out")
	case !slices.ContainsFunc(r.Sort, func(key SortKey) bool { return key.Field == schema.ID }):
		p.fail("cursorMark needs a sort that includes id, as in sort=dateUploaded desc,id asc")
	}
	c := &Cursor{}
	if mark == firstMark {
		return c
	}
	data, err := base64.RawURLEncoding.DecodeString(mark)
	if err != nil || json.Unmarshal(data, &c.After) != nil || len(c.After) != len(r.Sort) {
		p.fail("cursorMark is neither * nor the nextCursorMark of an answer with this sort")
	}
	return c
}

func (c *Cursor) mark() string {
	if c.After == nil {
		return firstMark
	}
	data, _ := json.Marshal(c.After) // plain values always encode
	return base64.RawURLEncoding.EncodeToString(data)
}
