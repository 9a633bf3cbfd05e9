// Package index keeps documents in bleve's scorch index, and answers Solr's requests from their
// postings. It knows nothing of where the documents come from.
package index

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/blevesearch/bleve/v2/index/scorch"
	bleve "github.com/blevesearch/bleve_index_api"
	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

const (
	// maxUnsaved bounds the bytes of the batches that are in memory alone.
	maxUnsaved = 96 << 20
	// saveEvery spares the disk, which the log shares. What a crash loses is made again.
	saveEvery = 500 * time.Millisecond
	// segmentSize is the most documents that merging puts in one segment.
	segmentSize = 400_000
)

// Index is safe for concurrent use.
type Index struct {
	dir      string
	segments bleve.Index
	queue    *bleve.AnalysisQueue
	cache    *cache

	mu        sync.Mutex
	published *scorch.IndexSnapshot // nil before the first Publish, and once closed
	readers   sync.WaitGroup

	unsaved atomic.Int64
	saved   notify.Signal
	// failure is why the last save or merge failed, and damage what a reader ran into.
	failure, damage atomic.Pointer[error]
	// checks rations the reading of every file that follows a panic.
	checks rate.Sometimes

	// mustErase is set if the files may have a deleted object.
	mustErase          atomic.Bool
	erasing, rewriting sync.WaitGroup
	stopErasing        context.CancelFunc
}

// opened finds an index by its directory, which is all that scorch reports an error with.
var opened sync.Map

const errorCallback = "cairn"

func init() {
	scorch.RegisterSegmentPlugin(postings.Format{}, true)
	scorch.RegistryAsyncErrorCallbacks[errorCallback] = func(err error, dir string) {
		if x, open := opened.Load(dir); open {
			x.(*Index).noteFailure(err)
		}
	}
}

func (x *Index) noteFailure(err error) {
	if errors.Is(err, scorch.ErrAsyncPanic) {
		err = x.noteDamage(err)
	}
	x.failure.Store(&err)
	x.saved.Broadcast()
	time.Sleep(time.Second) // scorch tries again at once
}

// Open opens the index in dir. One that is damaged, or has another version, is emptied first,
// and discarded says why.
func Open(dir, version string) (x *Index, discarded, err error) {
	if x, discarded = reopen(dir, version); discarded == nil {
		return x, nil, nil
	}
	if err := empty(dir, version); err != nil {
		return nil, discarded, err
	}
	x, err = open(dir)
	return x, discarded, err
}

func reopen(dir, version string) (*Index, error) {
	if err := checkVersion(dir, version); err != nil {
		return nil, err
	}
	broken := removeBroken(dir)
	x, err := open(dir)
	if err != nil {
		return nil, err
	}
	newest := x.newest()
	segments := len(newest.Segments())
	if newest.Close() == nil && segments > 0 {
		return x, nil
	}
	// scorch starts empty when a file that it needs is gone, but keeps its record of the rest.
	why := errors.New("the search index is empty, or lacks a file")
	if len(broken) > 0 {
		why = fmt.Errorf("%w: %s failed its checksum", ErrDamaged, broken[0])
	}
	return nil, errors.Join(why, x.Close())
}

func open(dir string) (x *Index, err error) {
	x = &Index{dir: dir, cache: newCache(), checks: rate.Sometimes{Interval: 10 * time.Minute}}
	defer catchPanic(&err, x.noteDamage)()
	x.queue = bleve.NewAnalysisQueue(1)
	x.segments, err = scorch.NewScorch(scorch.Name, map[string]any{
		"path":                   dir,
		"unsafe_batch":           true,
		"bolt_timeout":           "1s",
		"asyncErrorCallbackName": errorCallback,
		"scorchPersisterOptions": map[string]int64{"PersisterNapTimeMSec": saveEvery.Milliseconds()},
		"scorchMergePlanOptions": map[string]int{"MaxSegmentSize": segmentSize, "MaxSegmentsPerTier": 3, "FloorSegmentSize": 500},
	}, x.queue)
	if err == nil {
		err = x.segments.Open()
	}
	if err != nil {
		x.queue.Close()
		return nil, err
	}
	opened.Store(dir, x)
	ctx, cancel := context.WithCancel(context.Background())
	x.stopErasing = cancel
	x.mustErase.Store(true)
	x.erasing.Go(func() { x.keepErasing(ctx) })
	return x, nil
}

// Apply makes a batch visible to Read at once. It reaches the disk a little later, whole and in order.
func (x *Index) Apply(ctx context.Context, b *Batch) (err error) {
	if b.IsEmpty() {
		return nil
	}
	defer catchPanic(&err, x.noteDamage)()
	if err := x.awaitUnsaved(ctx, maxUnsaved); err != nil {
		return err
	}
	weight := int64(b.bytes())
	x.unsaved.Add(weight)
	b.changes.SetPersistedCallback(func(error) { // it is called only on success
		x.unsaved.Add(-weight)
		x.failure.Store(nil)
		x.saved.Broadcast()
	})
	if err := x.segments.Batch(b.changes); err != nil {
		return x.noteDamage(err)
	}
	if b.erases {
		x.mustErase.Store(true)
	}
	return nil
}

// Save waits until all that was applied is on the disk.
func (x *Index) Save(ctx context.Context) error { return x.awaitUnsaved(ctx, 0) }

func (x *Index) awaitUnsaved(ctx context.Context, most int64) error {
	for {
		saved := x.saved.Next()
		if x.unsaved.Load() <= most {
			return nil
		}
		if err := x.failure.Load(); err != nil {
			return errors.Join(x.Damage(), *err)
		}
		if !notify.Wait(ctx, saved, time.Second) {
			return ctx.Err()
		}
	}
}

// Close waits for the searches under way.
func (x *Index) Close() error {
	x.stopErasing()
	x.erasing.Wait()
	x.publish(nil)
	x.readers.Wait()
	defer opened.Delete(x.dir)
	defer x.queue.Close()
	err := x.segments.Close()
	x.rewriting.Wait()
	if x.Damage() != nil {
		return errors.Join(err, forget(x.dir))
	}
	return err
}
