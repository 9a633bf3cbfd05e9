package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// That a file is published already is worth nothing if it cannot be fetched. A node keeps the right bytes
// of an object that is short of copies, so sending them again mends it.

// pingPatience is how long a node may take to show that it is there.
const pingPatience = 5 * time.Second

// mending is one look at published files.
type mending struct {
	Federation
	// answers has a func() bool for each node's URL. The CNs take a minute to notice that one has died.
	answers  sync.Map
	verifies bool
}

func (m *mending) canFetch(ctx context.Context, locations []dataone.ObjectLocation) bool {
	return slices.ContainsFunc(locations, func(l dataone.ObjectLocation) bool {
		answers, known := m.answers.Load(l.BaseURL)
		if !known {
			answers, _ = m.answers.LoadOrStore(l.BaseURL, sync.OnceValue(func() bool { return m.ping(ctx, l) }))
		}
		return answers.(func() bool)()
	})
}

// hasGoodCopy has every location hash its copy, so that each finds out about rot. One that
// will not say, such as a standard node that wants other credentials, is believed.
func (m *mending) hasGoodCopy(ctx context.Context, file *File, locations []dataone.ObjectLocation) (good bool) {
	registered := file.object.Meta
	for _, l := range locations {
		sum, err := m.reader(registered, l).Checksum(ctx, registered.Identifier, registered.Checksum.Algorithm)
		refused := err != nil && !errors.Is(err, dataone.NotFound) && !client.Temporary(err)
		good = good || refused || err == nil && sum.Equal(registered.Checksum)
	}
	return good
}

func (m *mending) ping(ctx context.Context, l dataone.ObjectLocation) bool {
	ctx, cancel := context.WithTimeout(ctx, pingPatience)
	defer cancel()
	config := client.Config{URLs: []string{l.BaseURL}, Version: cmp.Or(l.Versions...), Transport: m.HTTP.Transport}
	err := client.New(config).Call(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
	return !client.Temporary(err) && ctx.Err() == nil
}

// mend sends again those of the files that are published, and that no node can give.
func (f Federation) mend(ctx context.Context, files []*File, t Terms) error {
	m := &mending{Federation: f, verifies: t.Verify}
	var rotten sync.Map
	if m.verifies {
		_ = each(ctx, files, func(ctx context.Context, file *File) error { // which fails only when ctx ends
			if file.object != nil && !m.hasGoodCopy(ctx, file, file.object.Locations) {
				rotten.Store(file, true)
			}
			return nil
		})
	}
	var small, large []*File
	for _, file := range files {
		switch _, isRotten := rotten.Load(file); {
		case file.object == nil || !isRotten && m.canFetch(ctx, file.object.Locations):
		case file.Size < parcel.MaxObject/2:
			small = append(small, file)
		default:
			large = append(large, file)
		}
	}
	if len(small)+len(large) == 0 {
		return nil
	}
	nodes, err := f.findTargets(ctx, t.Node, "MNStorage")
	if err != nil {
		return slices.Concat(small, large)[0].blame(errUnmended(err))
	}
	nodes.Progress = func(int64) {} // these bytes are in no total
	send := func(ctx context.Context, file *File) error { return file.blame(m.send(ctx, nodes, file)) }
	if err := inTurn(ctx, atOnce, small, send); err != nil {
		return err
	}
	// A node has room for one object's own bytes beyond any quota, and counts long uploads together.
	if err := inTurn(ctx, 1, large, send); err != nil {
		return err
	}
	f.Remark(fmt.Sprintf("%d of the published files had no good copy in reach, and are mended.", len(small)+len(large)))
	return nil
}

func errUnmended(cause error) error {
	return dataone.Unavailable("it is published, but cannot be fetched, and sending it again has failed: %s",
		dataone.Describe(cause))
}

var errNoNodeKeepsIt = errors.New("no other node may have a copy; try again when its own is back, or lost for good")

func (m *mending) send(ctx context.Context, all *targets, file *File) error {
	registered := file.object.Meta
	nodes := &targets{Federation: all.Federation, nodes: slices.DeleteFunc(slices.Clone(all.nodes), func(n target) bool {
		policy, id := registered.ReplicationPolicy, n.document().Identifier
		return policy != nil && id != registered.AuthoritativeMemberNode && slices.Contains(policy.Blocked, id)
	})}
	if len(nodes.nodes) == 0 {
		return errUnmended(errNoNodeKeepsIt)
	}
	meta := &dataone.SystemMetadata{Identifier: registered.Identifier, FormatID: registered.FormatID,
		Size: registered.Size, Checksum: registered.Checksum, RightsHolder: registered.RightsHolder}
	err := nodes.upload(ctx, file, storing{meta: meta, mends: true, isDone: func() bool { return m.isMended(ctx, file) }})
	switch {
	case err == nil, errors.Is(err, errChanged):
		file.object = nil
		return err
	case errors.Is(err, dataone.IdentifierNotUnique):
		return errUnmended(errNoNodeKeepsIt)
	}
	return errUnmended(err)
}

// isMended asks a node that was silent again only if no other has taken the bytes.
func (m *mending) isMended(ctx context.Context, file *File) bool {
	found, err := dataset.DescribeBriefly(ctx, m.CN, []string{file.Identifier})
	if err != nil {
		return false
	}
	if m.verifies {
		return m.hasGoodCopy(ctx, file, slices.Concat(found[0].Locations, file.object.Locations))
	}
	for _, l := range found[0].Locations {
		isIt := func(old dataone.ObjectLocation) bool { return old.BaseURL == l.BaseURL }
		if !slices.ContainsFunc(file.object.Locations, isIt) {
			return true
		}
	}
	return (&mending{Federation: m.Federation}).canFetch(ctx, found[0].Locations)
}
