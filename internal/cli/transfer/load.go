package transfer

import (
	"context"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// A source is a folder that has been read through and found sound.
type source struct {
	// loads each read one part of it again, so that it need not all be in memory.
	loads []func(context.Context) (*load, error)
	// records has the accounts, groups and settings of an administrator's export, and is nil for any other source.
	records *federation
	// groups are those that an export without such records is shared with.
	groups []dataone.Group
	// series has the series of each PID that has one.
	series map[string]string
	// bytes is the size of its objects together.
	bytes int64
}

// load is a dataset with its objects, or else some objects that are in none.
type load struct {
	dataset *portable.Dataset
	items   []*item
}

// item is an object to import. Its bytes are at path, or else are the content. One whose SHA256 is empty has none.
type item struct {
	portable.Object
	path string
	// zip is the bag that the path is in, if that is one.
	zip     string
	content []byte
	verdict portable.Verdict
}

// name is for messages.
func (l *load) name() string {
	if l.dataset != nil {
		return l.dataset.Identifier
	}
	return l.items[0].ID()
}
