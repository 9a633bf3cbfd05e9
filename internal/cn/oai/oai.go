// Package oai answers OAI-PMH 2.0 from the state's catalogue of public datasets.
package oai

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/record"
)

// Path is where a CN serves the protocol.
const Path = "/oai"

// A page ends with so many headers or records, or with the record that takes it past so many bytes.
const (
	headersPerPage = 1000
	recordsPerPage = 200
	bytesPerPage   = 2 << 20
)

// Repository is what answers.
type Repository struct {
	State
	Records
}

// State is the replicated state, as the coordinator reads it.
type State interface {
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
}

// Records describes the repository and its datasets to the outside.
type Records interface {
	ItemRecord(ctx context.Context, item fsm.Item, metadata *fsm.Object) (*record.Record, error)
	RepositoryName(fsm.Settings) string
	Contact(fsm.Settings) string
	Root() string
}

// inFlight is how long a change may have had its date before a read can see it. Harvesters ask next
// time for what has changed since an answer's date, so that date is early by this much.
const inFlight = 5 * time.Second

// Answer takes a query or a form. What the protocol has a code for is an answer, and no error.
func (r *Repository) Answer(ctx context.Context, encoded string) ([]byte, error) {
	out := &response{Request: echo{BaseURL: r.Root() + Path}, Date: datestamp(dataone.TimeOf(r.Now().Add(-inFlight)))}
	given, refused := parseRequest(encoded)
	if out.Error = refused; refused != nil {
		return out.encode()
	}
	out.repeat(given)
	err := r.answerVerb(ctx, given, out)
	if refused, isRefused := errors.AsType[*protocolError](err); isRefused {
		out.Error = refused
	} else if err != nil {
		return nil, err
	}
	return out.encode()
}

func (r *Repository) answerVerb(ctx context.Context, given url.Values, out *response) (err error) {
	switch given.Get("verb") {
	case "Identify":
		out.Identify, err = r.identify(ctx)
	case "ListMetadataFormats":
		out.ListMetadataFormats, err = r.listFormats(ctx, given.Get("identifier"))
	case "ListSets":
		out.ListSets, err = r.listSets(ctx, given.Has("resumptionToken"))
	case "GetRecord":
		out.GetRecord, err = r.getRecord(ctx, given.Get("identifier"), given.Get("metadataPrefix"))
	case "ListIdentifiers":
		out.ListIdentifiers, err = r.list(ctx, given, false)
	case "ListRecords":
		out.ListRecords, err = r.list(ctx, given, true)
	}
	return err
}

// read refuses while the format has no catalogue. One that an upgrade is still filling only grows at its end.
func (r *Repository) read(ctx context.Context, query func(*fsm.View) error) error {
	return r.Read(ctx, fsm.Caller{}, func(v *fsm.View) error {
		if err := v.CheckKeepsDatasets(); err != nil {
			return err
		}
		return query(v)
	})
}

func (r *Repository) identify(ctx context.Context) (id *identity, err error) {
	earliest := dataone.TimeOf(r.Now().Add(-inFlight))
	err = r.read(ctx, func(v *fsm.View) error {
		for item := range v.Items(fsm.Place{}) {
			earliest = min(earliest, item.Place.Changed)
			break
		}
		id = &identity{
			Name: r.RepositoryName(v.Settings()), BaseURL: r.Root() + Path, Version: "2.0", Contact: r.Contact(v.Settings()),
			Earliest: datestamp(earliest), DeletedRecord: "persistent", Granularity: "YYYY-MM-DDThh:mm:ssZ",
		}
		return nil
	})
	return id, err
}

func (r *Repository) listFormats(ctx context.Context, name string) (*formatList, error) {
	err := r.read(ctx, func(v *fsm.View) error {
		if _, missing := findItem(v, name); name != "" && missing != nil {
			return missing
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &formatList{formats}, nil
}

func (r *Repository) listSets(ctx context.Context, resumes bool) (*setList, error) {
	if resumes {
		return nil, refusal(badResumptionToken, "the list of sets has only one page")
	}
	list := &setList{[]set{{openAIRESet, "OpenAIRE_data"}}}
	return list, r.read(ctx, func(v *fsm.View) error {
		for _, n := range v.Nodes() {
			if n.Approved && !n.Coordinating() {
				list.Sets = append(list.Sets, set{nodeSet(n.Identifier()), n.Document.Name})
			}
		}
		return nil
	})
}

// listed is an item with its metadata, as one moment had them. That is nil if the item is gone.
type listed struct {
	fsm.Item
	metadata *fsm.Object
}

func (r *Repository) getRecord(ctx context.Context, name, prefix string) (*itemList, error) {
	var one listed
	err := r.read(ctx, func(v *fsm.View) error {
		item, missing := findItem(v, name)
		switch {
		case missing != nil:
			return missing
		case formatNamed(prefix) == nil:
			return errUnknownFormat
		case item.Waits:
			return dataone.Unavailable("this dataset waits for a member node to report since a restore")
		}
		one = listed{item, v.Object(item.Metadata)}
		return nil
	})
	if err != nil {
		return nil, err
	}
	found, err := r.recordOf(ctx, one, formatNamed(prefix))
	return &itemList{Records: []itemRecord{found}}, err
}

func (r *Repository) recordOf(ctx context.Context, one listed, f *format) (itemRecord, error) {
	found := itemRecord{Header: headerOf(one.Item)}
	if one.IsGone() {
		return found, nil
	}
	described, err := r.ItemRecord(ctx, one.Item, one.metadata)
	if err == nil {
		found.Metadata = &embedded{f.write(described)}
	}
	return found, err
}

func (r *Repository) list(ctx context.Context, given url.Values, withRecords bool) (*itemList, error) {
	s, refused := selectionOf(given)
	if refused != nil {
		return nil, refused
	}
	most := headersPerPage
	if withRecords {
		most = recordsPerPage
	}
	items, err := r.selectItems(ctx, s, most+1, withRecords)
	if err != nil {
		return nil, err
	}
	page := new(itemList)
	for bytes := 0; len(items) > 0 && most > 0 && bytes < bytesPerPage; items, most = items[1:], most-1 {
		if !withRecords {
			page.Headers = append(page.Headers, headerOf(items[0].Item))
			continue
		}
		found, err := r.recordOf(ctx, items[0], formatNamed(s.format))
		if err != nil {
			return nil, err
		}
		if page.Records = append(page.Records, found); found.Metadata != nil {
			bytes += len(found.Metadata.XML)
		}
	}
	if len(items) > 0 {
		s.from = items[0].Place
		page.Token = new(s.token())
	} else if given.Has("resumptionToken") {
		page.Token = new("")
	}
	return page, nil
}

// selectItems passes over an item that waits after a restore. That is dated anew when it no longer does.
func (r *Repository) selectItems(ctx context.Context, s selection, most int, withMetadata bool) (items []listed, err error) {
	err = r.read(ctx, func(v *fsm.View) error {
		isNodes := func(n *fsm.Node) bool { return nodeSet(n.Identifier()) == s.set }
		isKnownSet := s.set == "" || s.set == openAIRESet || slices.ContainsFunc(v.Nodes(), isNodes)
		for item := range v.Items(s.from) {
			if !isKnownSet || item.Place.Changed > s.until || len(items) == most || ctx.Err() != nil {
				break
			}
			if item.Waits || s.set != "" && !slices.Contains(setsOf(item), s.set) {
				continue
			}
			one := listed{Item: item}
			if withMetadata && !item.IsGone() {
				one.metadata = v.Object(item.Metadata)
				one.metadata.Meta.AccessPolicy, one.metadata.Terms = nil, nil // which may be large, and a page has many
			}
			items = append(items, one)
		}
		if len(items) == 0 {
			return refusal(noRecordsMatch, "no public dataset of this set has changed in this time")
		}
		return ctx.Err()
	})
	return items, err
}
