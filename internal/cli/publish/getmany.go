package publish

import (
	"context"
	"errors"
	"os"
	"syscall"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Download is an object that is wanted at a path. GetMany sets Node, which served it, or Err.
type Download struct {
	Meta      *dataone.SystemMetadata
	Locations []dataone.ObjectLocation
	Path      string

	Node string
	Err  error
}

// GetMany is Get for many objects. Small ones come in parcels from nodes that take those.
// It goes on past an object that cannot be had, but not past a failure of this machine.
func (f Federation) GetMany(ctx context.Context, wanted []*Download) error {
	parcels, alone := f.packDownloads(ctx, wanted)
	getAlone := func(ctx context.Context, d *Download) error {
		if d.Node != "" {
			return nil
		}
		d.Node, d.Err = f.Get(ctx, d.Meta, d.Locations, d.Path)
		if isOurOwn(d.Err) {
			return d.Err
		}
		return nil
	}
	err := inTurn(ctx, parcelsAtOnce, parcels, func(ctx context.Context, some []*Download) error {
		f.getParcel(ctx, some)
		return inTurn(ctx, atOnce, some, getAlone)
	})
	if err != nil {
		return err
	}
	return inTurn(ctx, atOnce, alone, getAlone)
}

// isOurOwn tells a failure that every other file would meet from one of this file's.
func isOurOwn(err error) bool {
	return disk.IsFull(err) || errors.Is(err, syscall.EROFS)
}

// packDownloads keeps public objects apart, since a node gets a ticket only when it needs it.
func (f Federation) packDownloads(ctx context.Context, wanted []*Download) (parcels [][]*Download, alone []*Download) {
	if len(wanted) < 2 {
		return nil, wanted
	}
	takes := map[string]bool{}
	nodes, _ := f.CN.Nodes(ctx) // without it, each goes alone
	for _, n := range nodes {
		takes[n.Identifier] = parcel.IsTakenBy(&n)
	}
	type origin struct {
		node   string
		public bool
	}
	byOrigin := map[origin][]*Download{}
	for _, d := range wanted {
		if len(d.Locations) == 0 || !takes[d.Locations[0].NodeIdentifier] {
			alone = append(alone, d)
			continue
		}
		from := origin{d.Locations[0].NodeIdentifier, access.IsPublic(d.Meta)}
		byOrigin[from] = append(byOrigin[from], d)
	}
	for _, some := range byOrigin {
		packed, left := pack(some, func(d *Download) int64 { return d.Meta.Size })
		parcels, alone = append(parcels, packed...), append(alone, left...)
	}
	return parcels, alone
}

// getParcel sets the Node of those that it has saved. They are saved at once, and so share their syncs.
func (f Federation) getParcel(ctx context.Context, some []*Download) {
	from := some[0].Locations[0]
	items := make([]parcel.Item, len(some))
	for i, d := range some {
		items[i] = parcel.ItemOf(d.Meta)
	}
	contents := make([][]byte, len(some))
	source := f.reader(some[0].Meta, from)
	_ = parcel.Get(ctx, source, items, func(i int, content []byte) { contents[i] = append([]byte{}, content...) }) // the rest are asked for alone
	saved := batcher.All(len(some), func(i int) bool { return contents[i] != nil && save(ctx, some[i], contents[i]) == nil })
	for i, d := range some {
		if saved[i] {
			d.Node = from.NodeIdentifier
			f.Progress(d.Meta.Size)
		}
	}
}

func save(ctx context.Context, d *Download, content []byte) error {
	partial, unlock, err := lockPartial(ctx, d.Meta, d.Path)
	if err != nil {
		return err
	}
	defer unlock()
	file, err := disk.OpenFile(partial, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = disk.PublishSmall(file, d.Path)
	}
	if err != nil {
		disk.Discard(file)
	}
	return err
}
