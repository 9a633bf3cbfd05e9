package index

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/blevesearch/bleve/v2/index/scorch"
	bleve "github.com/blevesearch/bleve_index_api"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// A deleted document stays in its segment until that is merged, which may be never. So the segments that
// have a deleted object are written anew. They tell that themselves, and so a restart forgets none.

// erasePace is the time between two looks at what is left to do.
const erasePace = time.Second

// keepErasing rests as long as it has worked, so that many deletes share one rewriting.
func (x *Index) keepErasing(ctx context.Context) {
	for rest := erasePace; notify.Sleep(ctx, rest); {
		began := time.Now()
		if x.mustErase.Swap(false) && x.erase(ctx) != nil {
			x.mustErase.Store(true)
		}
		rest = max(erasePace, time.Since(began))
	}
}

// erase returns once no file has the text of an object that was deleted before the call.
func (x *Index) erase(ctx context.Context) error {
	var replaced []string // files that were no longer in use when the segments were first found clean
	for clean := false; ; {
		files := slices.DeleteFunc(filesIn(x.dir), func(path string) bool { return filepath.Ext(path) != ".zap" })
		found, err := x.survey(ctx)
		if err != nil {
			return err
		}
		if !clean {
			replaced = slices.Clone(files)
		}
		clean = !found.unsaved && len(found.tainted) == 0
		replaced = slices.DeleteFunc(replaced, func(path string) bool {
			return found.used[path] || !slices.Contains(files, path)
		})
		switch {
		case clean && len(replaced) == 0:
			return nil
		case len(found.tainted) > 0:
			err = x.rewrite(ctx, found.tainted)
		default:
			err = x.nudge(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// survey is the state of the segments' files.
type survey struct {
	used map[string]bool
	// tainted are those that have a deleted object. Unsaved is set if a segment in memory has one.
	tainted map[string]struct{}
	unsaved bool
}

func (x *Index) survey(ctx context.Context) (survey, error) {
	found := survey{used: map[string]bool{}, tainted: map[string]struct{}{}}
	err := x.Read(ctx, func(s *Snapshot) error {
		for _, seg := range s.segments {
			found.used[seg.path] = true
			switch {
			case !seg.hasDeletedObject():
			case seg.path == "":
				found.unsaved = true
			default:
				found.tainted[seg.path] = struct{}{}
			}
		}
		return nil
	})
	return found, err
}

// hasDeletedObject tells such a document from one that a newer one has only replaced.
func (s *segment) hasDeletedObject() bool {
	if s.deleted == nil {
		return false
	}
	for doc := range each(and(s.docs(schema.Marks, Object), s.deleted)) {
		if _, lives := s.snapshot.Find(s.Name(doc)); !lives || !s.snapshot.goesOn() {
			return true
		}
	}
	for _, resourceMap := range s.terms(schema.LinksOf, startingWith("")) { // what a map says is in documents of its own
		if and(s.docs(schema.LinksOf, resourceMap), s.deleted).IsEmpty() {
			continue
		}
		if _, lives := s.snapshot.Find(resourceMap); !lives {
			return true
		}
	}
	return false
}

// rewrite has scorch merge chosen segments, even one alone. It offers that only for the IDs of
// their writers, so each of ours gives its path as that.
func (x *Index) rewrite(ctx context.Context, paths map[string]struct{}) error {
	done := make(chan error, 1)
	x.rewriting.Go(func() {
		var err error
		defer func() { done <- err }()
		defer catchPanic(&err, func(cause error) error { return fmt.Errorf("rewrite the index: %w", cause) })()
		err = x.segments.(*scorch.Scorch).DropFileWriterIDs(paths)
	})
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(erasePace): // even once ctx has ended, since scorch must not be closed as the call begins
		}
		if err := x.nudge(ctx); err != nil {
			return err
		}
	}
}

// nudge waits a little, and then makes an empty change. Only a change has scorch remove its unused files.
func (x *Index) nudge(ctx context.Context) error {
	if !notify.Sleep(ctx, erasePace) {
		return ctx.Err()
	}
	return x.segments.Batch(bleve.NewBatch())
}
