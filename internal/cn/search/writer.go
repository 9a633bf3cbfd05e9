package search

import (
	"cmp"
	"context"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

const (
	// A document's text, or its relations, are heavy from heavyFrom bytes on. A round does
	// maxHeavy bytes of such work for the feed, and as much again for chores.
	heavyFrom = 64 << 10
	maxHeavy  = 8 << 20
)

// writer makes documents from one view of the state and one snapshot of the index.
type writer struct {
	*follower
	ctx      context.Context
	view     *fsm.View
	snapshot *index.Snapshot
	batch    *index.Batch
	// read has the content that has just been read, by PID.
	read map[string]content

	written map[string]bool
	// relinked has the maps whose links have been replaced since the snapshot.
	relinked map[string]bool

	ties    map[[2]string]string
	hurried bool
	heavy   int
	err     error
	// left is what the documents written leave to do. What is added now is part of awaited.
	left    []leftover
	awaited *wave
}

// leftover is an object to read, or else a chore.
type leftover struct {
	unread *fsm.Object
	task
	awaited *wave
}

func (w *writer) leave(t task) { w.left = append(w.left, leftover{task: t, awaited: w.awaited}) }

// write calls use with a writer, and applies what is left in its batch.
func (f *follower) write(ctx context.Context, v *fsm.View, batch *index.Batch, use func(*writer)) error {
	return f.index.Read(ctx, func(snapshot *index.Snapshot) error {
		w := &writer{follower: f, ctx: ctx, view: v, snapshot: snapshot, batch: batch,
			read: map[string]content{}, written: map[string]bool{}, relinked: map[string]bool{}, ties: map[[2]string]string{}}
		use(w)
		w.flush()
		return w.err
	})
}

// flush applies the batch, unless anything in it may come from a failed read.
func (w *writer) flush() {
	if w.err = cmp.Or(w.err, w.snapshot.Err()); w.err == nil && !w.batch.IsEmpty() {
		w.err = w.checkRoom()
	}
	if w.err == nil {
		w.err = w.index.Apply(w.ctx, w.batch)
	}
	w.batch.Reset()
}

// put brings an object's document up to date, and returns the object if there ever was one.
func (w *writer) put(pid string) *fsm.Object {
	o, stamp := w.view.Stamped(pid)
	w.putStamped(pid, o, stamp)
	return o
}

func (w *writer) putStamped(pid string, o *fsm.Object, stamp int64) {
	if w.written[pid] || w.err != nil {
		return
	}
	w.written[pid] = true
	if o == nil || o.Deleted || o.Original != "" { // a conversion would only repeat its original
		w.batch.Erase(pid)
		w.setLinks(pid, nil)
	} else {
		w.batch.Put(pid, w.document(o, stamp))
	}
	if w.batch.IsFull() {
		w.flush()
	}
}

func (w *writer) document(o *fsm.Object, stamp int64) schema.Document {
	kind := formatType(w.view, o.Meta.FormatID)
	doc := describe(o.SystemMetadata(), kind, w.cn.URL)
	addOwn(&doc, w.view, o, kind, stamp)
	w.addContent(&doc, o, kind)
	w.addRelations(&doc, o, kind)
	return doc
}

func (w *writer) addContent(d *schema.Document, o *fsm.Object, kind string) {
	c, isNew := w.contentOf(o, kind)
	if isNew {
		w.setLinks(o.Meta.Identifier, c.members)
	}
	*d = append(*d, c.fields...)
	d.Add(schema.Bytes, c.bytes)
	for _, v := range c.fields {
		if v.Field.Is(schema.Relation) {
			d.Add(schema.Related, index.RelatedTerm(v.Field, ""))
		}
	}
	switch {
	case c.fields.First(schema.IndexProblem) == "":
	case c.bytes == "" && o.Kept:
		d.Add(schema.Marks, unread)
		w.left = append(w.left, leftover{unread: o, awaited: w.awaited})
	default:
		d.Add(schema.Marks, unreadable)
	}
}

// contentOf returns what is known of an object's bytes, and whether that replaces what the index had.
func (w *writer) contentOf(o *fsm.Object, kind string) (c content, isNew bool) {
	m := &o.Meta
	if kind == dataone.FormatData {
		return content{}, true
	}
	if c := w.read[m.Identifier]; c.bytes == bytesOf(m, kind) {
		return c, true
	}
	if c := w.stored(m, kind); c.bytes != "" && w.affords(c.fields.Size()) {
		return c, false
	}
	if !o.Kept {
		return without(m, kind, "it is larger than the setting preserve-up-to, so the CNs do not read it"), true
	}
	return without(m, kind, "this CN has not got its bytes yet"), true
}

// stored returns what the index has from an object's present bytes, if anything.
func (w *writer) stored(m *dataone.SystemMetadata, kind string) content {
	if ref, found := w.snapshot.Find(m.Identifier); found {
		if c := storedContent(ref); c.bytes == bytesOf(m, kind) {
			return c
		}
	}
	return content{}
}

// affords notes some work. While the writer is hurried, it says to leave what is heavy for later,
// so that no change of access waits for it.
func (w *writer) affords(bytes int) bool {
	if bytes < heavyFrom {
		return true
	}
	if w.hurried && w.heavy+bytes > maxHeavy {
		return false
	}
	w.heavy += bytes
	return true
}

// putChanged is put for an object that has changed, which other documents may have as a premise.
func (w *writer) putChanged(pid string) {
	o := w.put(pid)
	if o == nil {
		return
	}
	if formatType(w.view, o.Meta.FormatID) == dataone.FormatResource {
		w.leave(task{premises: aboutTie + pid + " "})
		for _, resourceMap := range append(w.predecessorsOf(pid), pid) {
			w.leave(task{premises: aboutSuccessor + resourceMap + " "})
		}
	}
	w.doubtTies(pid)
	if sid := o.Meta.SeriesID; sid != "" && w.doubtTies(sid) {
		w.leave(task{premises: aboutHead + sid + " "})
		if head := headOf(w.view, sid); head != "" {
			w.put(head)
		}
	}
}

// doubtTies asks for a check of the files that maps give a name, and reports whether any map has it.
func (w *writer) doubtTies(name string) (inMap bool) {
	for ref := range w.snapshot.With(schema.Marks, givenFiles+name) {
		w.leave(task{premises: aboutTie + mapOf(ref) + " " + name + " "})
	}
	for range w.snapshot.With(schema.Member, name) {
		return true
	}
	return false
}
