// Package trash keeps the files that a member node takes from their places.
//
// A file is NAME.TIME in the store's trash or, if it never expires, under aside. NAME
// is the one that it had, and TIME is in nanoseconds. Beside it is a note, with .json
// appended. The notes are the only record, so nothing is lost with the catalog.
package trash

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

const noteSuffix = ".json"

// Areas are the two in which files are kept, in order.
var Areas = []blob.Area{blob.Aside, blob.Trash}

var entryName = regexp.MustCompile(`^(trash|aside)/([0-9a-f]{64})\.(\d{19})$`)

// Entry is a file that is kept.
type Entry struct {
	blob.File
	// Object is the name that it had.
	Object  string
	Removed time.Time
}

// Parse reads an entry's name, as String gives it.
func Parse(name string) (Entry, bool) {
	match := entryName.FindStringSubmatch(name)
	if match == nil {
		return Entry{}, false
	}
	nanoseconds, _ := strconv.ParseInt(match[3], 10, 64)
	path := blob.Path{Area: blob.Area(match[1]), Name: match[2] + "." + match[3]}
	return Entry{File: blob.File{Path: path}, Object: match[2], Removed: time.Unix(0, nanoseconds)}, true
}

func (e Entry) String() string { return string(e.Area) + "/" + e.Name }

func (e Entry) notePath() blob.Path { return blob.Path{Area: e.Area, Name: e.Name + noteSuffix} }

// Bin is a store's trash, and what is set aside there.
type Bin struct {
	store blob.Files
	// These follow each change, and Recount puts them right.
	bytes, aside atomic.Int64
}

// New returns a store's bin.
func New(store blob.Files) *Bin { return &Bin{store: store} }

// Bytes returns the size of the files that expire.
func (b *Bin) Bytes() int64 { return max(b.bytes.Load(), 0) }

// SetAside returns the number of files that do not.
func (b *Bin) SetAside() int64 { return max(b.aside.Load(), 0) }

func (b *Bin) count(e Entry, sign int64) {
	if e.Area == blob.Trash {
		b.bytes.Add(sign * e.Size)
	} else {
		b.aside.Add(sign)
	}
}

// Put takes a file from among the objects.
func (b *Bin) Put(ctx context.Context, file blob.File, note mnproto.TrashEntry) (Entry, error) {
	e := Entry{File: file, Object: file.Name, Removed: time.Now()}
	e.Area, e.Name = blob.Aside, fmt.Sprintf("%s.%019d", file.Name, e.Removed.UnixNano())
	if note.Reason.Expires() {
		e.Area = blob.Trash
	}
	data, err := json.MarshalIndent(e.complete(note), "", "  ")
	if err == nil {
		err = b.store.WriteFile(ctx, e.notePath(), append(data, '\n'))
	}
	if err == nil {
		err = b.store.Move(ctx, file.Path, e.Path)
	}
	if err == nil {
		b.count(e, 1)
	}
	return e, err
}

func (e Entry) complete(note mnproto.TrashEntry) mnproto.TrashEntry {
	note.Name, note.Size, note.Removed = e.String(), e.Size, dataone.TimeOf(e.Removed)
	return note
}

// Note says what an entry is. One without a legible note is unknown, and so is kept.
func (b *Bin) Note(ctx context.Context, e Entry) (mnproto.TrashEntry, error) {
	data, err := blob.ReadFile(ctx, b.store, e.notePath())
	if err != nil && !errors.Is(err, blob.ErrNotFound) {
		return mnproto.TrashEntry{}, err
	}
	var note mnproto.TrashEntry
	if json.Unmarshal(data, &note) != nil || note.Identifier != "" && blob.NameOf(note.Identifier) != e.Object {
		note = mnproto.TrashEntry{Reason: mnproto.Unknown}
	}
	return e.complete(note), nil
}

// TakeBack returns a file to its place, which must be free.
func (b *Bin) TakeBack(ctx context.Context, e Entry) error {
	if err := b.store.Move(ctx, e.Path, blob.Path{Area: blob.Objects, Name: e.Object}); err != nil {
		return err
	}
	b.count(e, -1)
	return b.store.RemoveFile(ctx, e.notePath())
}

// Destroy removes a file for good.
func (b *Bin) Destroy(ctx context.Context, e Entry) error {
	if err := b.store.RemoveFile(ctx, e.Path); err != nil {
		return err
	}
	b.count(e, -1)
	return b.store.RemoveFile(ctx, e.notePath())
}

// Entries yields, in no order, an area's entries whose names have a prefix.
func (b *Bin) Entries(ctx context.Context, area blob.Area, prefix string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for file, err := range b.store.List(ctx, area, prefix) {
			e, isEntry := Parse(string(area) + "/" + file.Name)
			e.Size = file.Size
			if (isEntry || err != nil) && !yield(e, err) {
				return
			}
		}
	}
}

// Of returns the entries that had a PID's name, the newest first.
func (b *Bin) Of(ctx context.Context, pid string) (entries []Entry, err error) {
	for _, area := range Areas {
		for e, err := range b.Entries(ctx, area, blob.NameOf(pid)) {
			if err != nil {
				return nil, err
			}
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return b.Removed.Compare(a.Removed) })
	return entries, nil
}

// First returns up to limit of an area's entries that follow after in an order, and
// holds no more than twice that many meanwhile.
func (b *Bin) First(ctx context.Context, area blob.Area, order func(a, b Entry) int, after Entry, limit int) (first []Entry, err error) {
	cut := func() {
		slices.SortFunc(first, order)
		first = first[:min(len(first), limit)]
	}
	for e, err := range b.Entries(ctx, area, "") {
		if err != nil {
			return nil, err
		}
		if order(e, after) > 0 {
			first = append(first, e)
		}
		if len(first) == 2*limit {
			cut()
		}
	}
	cut()
	return first, nil
}

// ByAge is the order in which entries were removed.
func ByAge(a, b Entry) int { return a.Removed.Compare(b.Removed) }

// ByName is the order of their names.
func ByName(a, b Entry) int { return strings.Compare(a.String(), b.String()) }

// Recount takes stock, and removes the notes that a crash left without their files.
func (b *Bin) Recount(ctx context.Context) error {
	bytes, aside := b.bytes.Load(), b.aside.Load()
	var found Bin
	var unlisted error
	for _, area := range Areas {
		for file, err := range b.store.List(ctx, area, "") {
			unlisted = cmp.Or(unlisted, err)
			name, isNote := strings.CutSuffix(file.Name, noteSuffix)
			e, isEntry := Parse(string(area) + "/" + name)
			e.Size = file.Size
			if isEntry && !isNote {
				found.count(e, 1)
			} else if isEntry {
				b.removeIfOrphan(ctx, e)
			}
		}
	}
	b.bytes.Add(found.Bytes() - bytes)
	b.aside.Add(found.SetAside() - aside)
	return unlisted
}

func (b *Bin) removeIfOrphan(ctx context.Context, e Entry) {
	if age := time.Since(e.Removed); age < 24*time.Hour { // a large file may be on its way
		return
	}
	if _, err := b.store.Stat(ctx, e.Path); errors.Is(err, blob.ErrNotFound) {
		_ = b.store.RemoveFile(ctx, e.notePath()) // or the next count does
	}
}
