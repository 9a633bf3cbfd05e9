// Package publish moves files and datasets into and out of a federation for the
// command line. Either way, work that was interrupted can simply be run again.
package publish

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// How many files, and how many parcels of them, move at once.
const (
	atOnce        = 8
	parcelsAtOnce = 4
)

// Federation is whom to talk to, and as whom.
type Federation struct {
	CN    *client.Client
	Token string
	// Tickets stand for the token at member nodes. With SendToken, one that takes none gets the token itself.
	Tickets   *Tickets
	SendToken bool
	HTTP      *http.Client
	// Progress is told of bytes as they move.
	Progress func(bytes int64)
	// Remark is told what the user should know, and may be called concurrently.
	Remark func(text string)
}

// May reports whether the user has a permission.
func (f Federation) May(ctx context.Context, pid string, permission dataone.Permission) (bool, error) {
	err := f.CN.Call(ctx, client.Request{Method: http.MethodGet, Path: "isAuthorized/" + dataone.EscapePath(pid), Query: url.Values{"action": {string(permission)}}})
	if errors.Is(err, dataone.NotAuthorized) {
		return false, nil
	}
	return err == nil, err
}

// each works on several files at once, and stops at the first failure.
func each(ctx context.Context, files []*File, work func(context.Context, *File) error) error {
	return inTurn(ctx, atOnce, files, func(ctx context.Context, file *File) error { return file.blame(work(ctx, file)) })
}

// inTurn works on so many things at once, and stops at the first failure.
func inTurn[Thing any](ctx context.Context, workers int, things []Thing, work func(context.Context, Thing) error) error {
	group, running := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for range min(workers, len(things)) {
		group.Go(func() (err error) {
			for i := taken.Add(1) - 1; i < int64(len(things)) && err == nil; i = taken.Add(1) - 1 {
				if err = running.Err(); err == nil {
					err = work(running, things[i])
				}
			}
			return err
		})
	}
	return group.Wait()
}

// pack sorts things into parcels, and leaves over those that are too large for one or would be alone in it.
func pack[Thing any](things []Thing, size func(Thing) int64) (parcels [][]Thing, alone []Thing) {
	var filling []Thing
	var bytes int64
	for _, thing := range things {
		if !parcel.Fits(0, 0, size(thing)) {
			alone = append(alone, thing)
			continue
		}
		if !parcel.Fits(len(filling), bytes, size(thing)) {
			parcels, filling, bytes = append(parcels, filling), nil, 0
		}
		filling, bytes = append(filling, thing), bytes+size(thing)
	}
	if len(filling) < 2 {
		return parcels, append(alone, filling...)
	}
	return append(parcels, filling), alone
}

// TotalSize sums up files.
func TotalSize(files []*File) (bytes int64) {
	for _, file := range files {
		bytes += file.Size
	}
	return bytes
}
