package backup

import (
	"context"
	"io"
)

// Place keeps scheduled backups. Other CNs, and other federations, may write there too.
type Place interface {
	// Begin starts a file that has no name yet. Writer tells this CN's unfinished files from those of others.
	Begin(ctx context.Context, writer string) (Draft, error)
	// Names lists the finished files whose names have a prefix.
	Names(ctx context.Context, prefix string) ([]string, error)
	Remove(ctx context.Context, name string) error
}

// Draft is a file on its way into a Place.
type Draft interface {
	io.Writer
	// Reread returns all that was written.
	Reread() (io.ReadCloser, error)
	// Commit makes the file durable, and gives it its name in one step.
	Commit(name string) error
	// Discard does nothing after Commit.
	Discard()
}
