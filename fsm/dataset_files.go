package fsm

import (
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// A record has one row for each file that was ever in the dataset, with the lists that hold it.
// So a new list writes only the rows that differ from the list before.

// The sections of a dataset's part of the table files.
const (
	// listedFiles has the rows of the files in the last list, and formerFiles the other rows.
	listedFiles = 'c'
	formerFiles = 'f'
	// These two have no values. The next pass is to look at the touchedFiles.
	touchedFiles = 't'
	closedFiles  = 'x'
)

func filesIn(dataset int64, section byte) key { return files.at(dataset).tag(section) }

// Entry is a file in a list. Its Path is empty if the map gives it none.
type Entry struct {
	ID   string `cbor:"1,keyasint"`
	Path string `cbor:"2,keyasint,omitempty"`
	// Restrict is set if the file has come to a path that one of the dataset's patterns matches.
	Restrict bool `cbor:"3,keyasint,omitempty"`
}

// fileRow is one file's history in one dataset.
type fileRow struct {
	Spans []span `cbor:"1,keyasint"`
	// Belongs is set once the author of a list had a say over the file, and Tied if the first author had.
	// Otherwise a co-author could add someone's private file, and wait for the dataset to be made public.
	Belongs bool `cbor:"2,keyasint,omitempty"`
	Tied    bool `cbor:"3,keyasint,omitempty"`
	// Own is set if the file was made for the dataset, or put there by its rights holder.
	Own bool `cbor:"4,keyasint,omitempty"`
	// Seen is set once a pass has found the object.
	Seen bool `cbor:"5,keyasint,omitempty"`
	// Joining waits for the next pass that finds the object.
	Joining *joining `cbor:"6,keyasint,omitempty"`
}

// span is a run of lists that have a file at one path. Until is the first list after them, or zero.
type span struct {
	From  int    `cbor:"1,keyasint"`
	Until int    `cbor:"2,keyasint,omitempty"`
	Path  string `cbor:"3,keyasint,omitempty"`
	// Unlisted is set for a client's successor of a file that no map has named yet. It closes with the file's last list.
	Unlisted bool `cbor:"4,keyasint,omitempty"`
}

func (r *fileRow) lastSpan() *span { return &r.Spans[len(r.Spans)-1] }

func (r *fileRow) section() byte {
	if r.lastSpan().Until == 0 {
		return listedFiles
	}
	return formerFiles
}

// pathIn returns where a list has the file, if it does.
func (r *fileRow) pathIn(list int) (path string, listed bool) {
	for _, s := range r.Spans {
		if !s.Unlisted && s.From <= list && (s.Until == 0 || list < s.Until) {
			return s.Path, true
		}
	}
	return "", false
}

func (v *View) fileRow(d *Dataset, pid string) (row fileRow, found bool) {
	if row, found = get[fileRow](v, filesIn(d.Number, listedFiles).str(pid)); found {
		return row, true
	}
	return get[fileRow](v, filesIn(d.Number, formerFiles).str(pid))
}

func (t *txn) saveFileRow(d *Dataset, pid string, row fileRow) {
	t.set(filesIn(d.Number, row.section()).str(pid), encode(row))
}

func (v *View) fileRows(d *Dataset, sections ...byte) iter.Seq2[string, fileRow] {
	return func(yield func(string, fileRow) bool) {
		for _, section := range sections {
			for k, value := range v.scan(filesIn(d.Number, section), nil) {
				if row := decode[fileRow](v, value); v.err != nil || !yield(k.text(), row) {
					return
				}
			}
		}
	}
}

// Files returns one of a dataset's lists.
func (v *View) Files(d *Dataset, list int) (entries []Entry) {
	sections := []byte{listedFiles, formerFiles}
	switch list {
	case 0:
		return nil
	case d.Lists:
		sections = sections[:1]
	}
	for pid, row := range v.fileRows(d, sections...) {
		if path, listed := row.pathIn(list); listed {
			entries = append(entries, Entry{ID: pid, Path: path})
		}
	}
	return entries
}

// EveryFile yields each file that was ever in a dataset, once for each run of lists that had it at one path.
func (v *View) EveryFile(d *Dataset) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for pid, row := range v.fileRows(d, listedFiles, formerFiles) {
			for _, s := range row.Spans {
				if !yield(Entry{ID: pid, Path: s.Path}) {
					return
				}
			}
		}
	}
}

func checkEntries(entries []Entry, others ...string) error {
	named := slices.Clone(others)
	for _, e := range entries {
		named = append(named, e.ID)
		if err := dataone.CheckIdentifier(e.ID); err != nil {
			return err
		}
	}
	slices.Sort(named)
	if len(slices.Compact(named)) != len(entries)+len(others) {
		return dataone.InvalidRequest.Errorf("the files, the metadata, its series and the resource map must all have different identifiers")
	}
	return nil
}

// newList is a list of files that is to be appended to a record.
type newList struct {
	entries []Entry
	// joining is what each file that is new to the last list, or to its path, brings to the next pass.
	joining joining
	// before has the files of the version that the list follows, by their paths.
	before map[string]string
	// rejoinsAll has the next pass look at the files that stay as well.
	rejoinsAll bool
	// made has the files that the same command makes. They need no pass.
	made map[string]bool
}

func byPath(entries []Entry) map[string]string {
	pids := map[string]string{}
	for _, e := range entries {
		if e.Path != "" {
			pids[e.Path] = e.ID
		}
	}
	return pids
}

// appendList returns the list's number. The caller saves the record.
func (t *txn) appendList(d *Dataset, l newList) int {
	d.Lists++
	var order []string
	last := map[string]fileRow{}
	for pid, row := range t.fileRows(d, listedFiles) {
		order, last[pid] = append(order, pid), row
	}
	for _, e := range l.entries {
		row, stays := last[e.ID]
		delete(last, e.ID)
		isUnmoved := stays && row.lastSpan().Path == e.Path
		if isUnmoved && row.Belongs && !l.rejoinsAll && !e.Restrict && !l.made[e.ID] {
			continue
		}
		if !stays {
			row = t.takeFormerRow(d, e.ID)
			row.Spans = slices.DeleteFunc(row.Spans, func(s span) bool { return s.Unlisted })
		}
		if stays && !isUnmoved {
			row.lastSpan().Until = d.Lists
		}
		if !isUnmoved {
			row.Spans = append(row.Spans, span{From: d.Lists, Path: e.Path})
		}
		t.enterRow(d, l, e, row)
	}
	for _, pid := range order {
		if row, leaves := last[pid]; leaves {
			row.lastSpan().Until = d.Lists
			t.delete(filesIn(d.Number, listedFiles).str(pid))
			t.saveFileRow(d, pid, row)
			t.set(filesIn(d.Number, touchedFiles).str(pid), nil)
		}
	}
	return d.Lists
}

func (t *txn) takeFormerRow(d *Dataset, pid string) fileRow {
	k := filesIn(d.Number, formerFiles).str(pid)
	row, found := get[fileRow](&t.View, k)
	if found {
		t.delete(k)
	}
	return row
}

func (t *txn) enterRow(d *Dataset, l newList, e Entry, row fileRow) {
	if l.made[e.ID] {
		row.Belongs, row.Tied, row.Own, row.Seen = true, true, true, true
		row.Joining = nil // an older map may have named it before it existed
		t.saveFileRow(d, e.ID, row)
		return
	}
	j := l.joining
	j.Replaces = l.before[e.Path]
	row.Joining = cmp.Or(row.Joining, &j) // the first author's say is the one that counts
	row.Joining.Restrict = row.Joining.Restrict || e.Restrict
	t.saveFileRow(d, e.ID, row)
	t.set(filesIn(d.Number, touchedFiles).str(e.ID), nil)
}

// enterSuccessor comes before a client's new version of a file is saved. That is in the file's home from
// then on, so that no closing misses it while its map has yet to arrive.
func (t *txn) enterSuccessor(o, previous *Object) {
	homes := previous.Place().FileOf
	if len(homes) == 0 {
		return
	}
	d := t.Dataset(homes[0])
	if _, isNamed := t.fileRow(d, o.Meta.Identifier); isNamed {
		return
	}
	earlier, _ := t.fileRow(d, previous.Meta.Identifier)
	last := earlier.lastSpan()
	until := cmp.Or(last.Until, d.Lists+1)
	t.saveFileRow(d, o.Meta.Identifier, fileRow{
		Spans: []span{{From: until - 1, Until: until, Path: last.Path, Unlisted: true}}, Belongs: true, Own: earlier.Own,
	})
	o.Membership = &Membership{FileOf: []int64{d.Number}}
	if d.IsBusy() {
		d.Errands[0].At = progress{}
		t.saveDataset(d)
	}
}

// isClosedFile reports whether a new file with the object's bytes must be restricted.
func (o *Object) isClosedFile() bool { return o.Deleted || o.Decided().Restricted || o.Place().Shut }

// indexClosedFile is the part of saving an object that keeps its datasets' lists of closed files.
func (t *txn) indexClosedFile(old, o *Object) {
	for _, dataset := range o.Place().FileOf {
		was := slices.Contains(old.Place().FileOf, dataset) && old.isClosedFile()
		switch k := filesIn(dataset, closedFiles).str(o.Meta.Identifier); {
		case o.isClosedFile() && !was:
			t.set(k, nil)
		case was && !o.isClosedFile():
			t.delete(k)
		}
	}
}
