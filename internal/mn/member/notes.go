package member

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/hashicorp/go-hclog"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const (
	// spareNotes is how many superseded notes a node may hold beyond as many as the CNs have.
	spareNotes = 1000
	// fetchBytes is about the most that is fetched before it is stored.
	fetchBytes = 8 << 20
	// handBackBytes is about the most that one message hands back.
	handBackBytes = 512 << 10
)

// NoteKeeper keeps the CNs' sealed notes in the catalog. It fetches them page by page into a
// generation, and drops earlier generations only when the CNs have had them and the new one is whole.
type NoteKeeper struct {
	catalog *catalog
	cn      *client.Client
	log     hclog.Logger
	// onClosed is told of each object that a page names as closed.
	onClosed func(pid string)
	// turn is held while the pages or the progress change.
	turn chan struct{}
}

// noteProgress describes the newest generation.
type noteProgress struct {
	// Epoch is that of the CNs that have been handed every earlier generation.
	Epoch string
	// Key is the one that all its pages are sealed under, or empty if they differ.
	Key string
	// Replaces is the number of the last page of the earlier generations, while any is left.
	Replaces uint64
	// Count is how many notes it has, and Through the number of the last.
	Count, Through int64
}

func (k *NoteKeeper) progress() (p noteProgress) {
	if json.Unmarshal([]byte(k.catalog.fact(factNotes)), &p) != nil {
		return noteProgress{}
	}
	return p
}

// CatchUp returns once the CNs have all that the node kept in earlier epochs, and the node keeps
// their notes up to a mark.
func (k *NoteKeeper) CatchUp(ctx context.Context, mark *mnproto.NoteMark) error {
	if mark == nil { // the cluster's format has no notes
		return nil
	}
	select {
	case k.turn <- struct{}{}:
		defer func() { <-k.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	p := k.progress()
	if p.Epoch != mark.Epoch {
		if err := k.handBack(ctx, mark.Epoch, notesBucket); err != nil {
			return err
		}
	}
	if p.Epoch != mark.Epoch || p.Key != mark.Key || p.Count > 2*mark.Count+spareNotes {
		p = noteProgress{Epoch: mark.Epoch, Key: mark.Key, Replaces: k.lastPage()}
		if err := k.save(p, nil, true); err != nil {
			return err
		}
	}
	if p.Through >= mark.Last && p.Replaces == 0 {
		return nil
	}
	return k.fetch(ctx, p)
}

// giveWay holds back the settling of many records while notes are being fetched. A user's command waits for the notes alone.
func (k *NoteKeeper) giveWay(ctx context.Context) {
	select {
	case k.turn <- struct{}{}:
		<-k.turn
	case <-ctx.Done():
	}
}

// fetch stores many pages at once, since each commit waits its turn among those of the records that the notes are about.
func (k *NoteKeeper) fetch(ctx context.Context, p noteProgress) error {
	for more := true; more; {
		var sealed []string
		for size := 0; more && size < fetchBytes; {
			page, err := k.fetchPage(ctx, &p)
			if err != nil {
				return err
			}
			sealed, size, more = append(sealed, page.Sealed), size+len(page.Sealed), page.More
		}
		if err := k.save(p, sealed, more); err != nil {
			return err
		}
	}
	return nil
}

// fetchPage moves the progress on.
func (k *NoteKeeper) fetchPage(ctx context.Context, p *noteProgress) (mnproto.NotePage, error) {
	page, err := client.Post[mnproto.NotePage](ctx, k.cn, mnproto.PathNotes, mnproto.NoteCursor{Epoch: p.Epoch, After: p.Through})
	if err != nil {
		return page, fmt.Errorf("fetch the CNs' notes: %w", err)
	}
	for _, pid := range page.Closed {
		k.onClosed(pid)
	}
	p.Count, p.Through = p.Count+page.Count, page.Through
	if page.Key != p.Key { // the secret is being changed
		p.Key = ""
	}
	return page, nil
}

func pageKey(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }

// save stores pages with the progress that they make. The last page ends the earlier generations.
func (k *NoteKeeper) save(p noteProgress, sealed []string, more bool) error {
	return k.catalog.db.Update(func(tx *bbolt.Tx) error {
		pages := tx.Bucket(notesBucket)
		for _, page := range sealed {
			if page == "" {
				continue
			}
			number, err := pages.NextSequence()
			if err := errors.Join(err, pages.Put(pageKey(number), []byte(page))); err != nil {
				return err
			}
		}
		if !more {
			if err := dropPages(pages, p.Replaces); err != nil {
				return err
			}
			p.Replaces = 0
		}
		text, err := json.Marshal(p)
		return errors.Join(err, tx.Bucket(factsBucket).Put([]byte(factNotes), text))
	})
}

func dropPages(pages *bbolt.Bucket, through uint64) error {
	for {
		first, _ := pages.Cursor().First()
		if first == nil || binary.BigEndian.Uint64(first) > through {
			return nil
		}
		if err := pages.Delete(first); err != nil {
			return err
		}
	}
}

func (k *NoteKeeper) lastPage() (number uint64) {
	k.catalog.view(func(tx *bbolt.Tx) { number = tx.Bucket(notesBucket).Sequence() })
	return number
}

// offerUnopened hands back the pages that earlier CNs could not open.
func (k *NoteKeeper) offerUnopened(ctx context.Context, mark *mnproto.NoteMark) error {
	if mark == nil {
		return nil
	}
	return k.handBack(ctx, mark.Epoch, unopenedBucket)
}

// handBack sends all the pages of a bucket, the newest first.
func (k *NoteKeeper) handBack(ctx context.Context, epoch string, bucket []byte) error {
	for before := k.lastPage() + 1; ; {
		numbers, pages := k.pagesBefore(bucket, before)
		if len(pages) == 0 {
			return nil
		}
		kept := mnproto.KeptNotes{Epoch: epoch, Pages: pages}
		taken, err := client.Post[mnproto.TakenNotes](ctx, k.cn, mnproto.PathKeptNotes, kept)
		if err != nil {
			return fmt.Errorf("hand the notes back to the CNs: %w", err)
		}
		if err := k.keepUnopened(numbers, pages, taken.Unopened); err != nil {
			return err
		}
		before = numbers[len(numbers)-1]
	}
}

func (k *NoteKeeper) pagesBefore(bucket []byte, before uint64) (numbers []uint64, pages []string) {
	k.catalog.view(func(tx *bbolt.Tx) {
		cursor := tx.Bucket(bucket).Cursor()
		step := cursor.Prev
		if found, _ := cursor.Seek(pageKey(before)); found == nil {
			step = cursor.Last
		}
		key, page := step()
		for size := 0; key != nil && size < handBackBytes; key, page = cursor.Prev() {
			numbers, pages = append(numbers, binary.BigEndian.Uint64(key)), append(pages, string(page))
			size += len(page)
		}
	})
	return numbers, pages
}

// keepUnopened keeps, of the pages that were handed back, just those that the CNs could not open.
func (k *NoteKeeper) keepUnopened(numbers []uint64, pages []string, unopened []int) error {
	if len(unopened) > 0 {
		k.log.Warn("the CNs cannot open some of the notes that this node keeps for them; keeping those", "pages", len(unopened))
	}
	return k.catalog.db.Update(func(tx *bbolt.Tx) (err error) {
		kept := tx.Bucket(unopenedBucket)
		for _, number := range numbers {
			err = errors.Join(err, kept.Delete(pageKey(number)))
		}
		for _, i := range unopened {
			if i >= 0 && i < len(pages) {
				err = errors.Join(err, kept.Put(pageKey(numbers[i]), []byte(pages[i])))
			}
		}
		return err
	})
}

// keepNotes follows the marks that the CNs give with each enrolment. It is a loop of its own, so that
// restored CNs get the notes at once, even while a reconciliation is under way.
func (m *Member) keepNotes(ctx context.Context) {
	var offeredTo string // the epoch and the secrets that have had the unopened pages
	for reported := m.reported.Next(); notify.Wait(ctx, reported, time.Second); {
		reported = m.reported.Next()
		s := m.session.Load()
		if s == nil || !m.Online() || !m.Registered() {
			continue
		}
		err := m.Notes.CatchUp(ctx, s.Notes)
		if cns := fmt.Sprint(s.Epoch, s.Keys); err == nil && cns != offeredTo {
			if err = m.Notes.offerUnopened(ctx, s.Notes); err == nil {
				offeredTo = cns
			}
		}
		if err != nil {
			m.Log.Debug("cannot keep the CNs' notes yet", "error", err)
		}
	}
}
