package model

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
)

// This file has the manual's rules for folders and new versions.

// These are the command's exit codes.
const (
	notAuthorized = 4
	conflict      = 5
)

// contents are a version or a folder: bytes by their paths, and the metadata's title.
type contents struct {
	files  map[string]string
	title  string
	byHand bool
}

func (v *version) contents() contents {
	c := contents{files: map[string]string{}, title: v.metadata.title, byHand: v.metadata.byHand}
	for path, o := range v.files {
		c.files[path] = o.bytes
	}
	return c
}

func (c contents) clone() contents { return contents{maps.Clone(c.files), c.title, c.byHand} }

func (c contents) equal(other contents) bool {
	return c.title == other.title && maps.Equal(c.files, other.files)
}

// change makes a step's changes to the files.
func (c contents) change(s step) {
	for from, to := range s.renamed {
		c.files[to] = c.files[from]
		delete(c.files, from)
	}
	for _, path := range s.removed {
		delete(c.files, path)
	}
	maps.Copy(c.files, s.written)
}

type folder struct {
	contents
	base        *contents // as it was fetched or last published
	hasMetadata bool
	remembers   *version
	isOlder     bool // a newer version stood when it was fetched
}

func (m *model) get(s step, r result) []complaint {
	v := m.numbered(s.version)
	if s.version == 0 && m.current() != nil {
		v = m.current()
	}
	delete(m.folders, s.who)
	want, fetched := m.readable(s.who, v), maps.Clone(r.fetched)
	delete(fetched, metadataFile)
	if !m.opens(s.who, v) {
		if r.exit == 0 || len(fetched) > 0 {
			return complain(tooOpen, "%s fetched version %d, which is closed to them: %q", s.who, v.number, fetched)
		}
		return nil
	}
	c := contents{want, v.metadata.title, v.metadata.byHand}
	m.folders[s.who] = &folder{contents: c.clone(), base: &c, hasMetadata: true, remembers: v, isOlder: v.number < m.basis(nil).number}
	complaints := compareFiles("the fetched folder", fetched, want, v)
	if whole := len(want) == len(v.files); whole && r.exit != 0 {
		return append(complaints, failed(r)...)
	} else if !whole && r.exit == 0 {
		return append(complaints, complain(wrong, "get exits with 0, though some files are closed or deleted")...)
	}
	return complaints
}

// prepare makes a step's changes in the folder. They stay there if the step is then refused.
func (m *model) prepare(s step) {
	if s.fresh {
		m.folders[s.who] = &folder{contents: contents{files: map[string]string{}}}
	}
	if f := m.folders[s.who]; f != nil && s.verb == publish {
		if f.change(s); s.title != "" && f.hasMetadata {
			f.title, f.byHand = s.title, true
		}
	}
}

// basis is the version that a publish builds on: the newest that stands, or a later one that the folder remembers.
func (m *model) basis(f *folder) *version {
	v := cmp.Or(m.current(), &version{metadata: &object{}})
	if f != nil && f.remembers != nil && f.remembers.number > v.number {
		return f.remembers
	}
	return v
}

func (m *model) publish(s step, r result) (complaints []complaint) {
	f := m.folders[s.who]
	if s.verb == edit {
		f = nil
	}
	last := m.basis(f)
	next, clashes := m.next(s, f, last)
	switch {
	case len(clashes) > 0 && !s.force:
		return judgeClash(clashes, r)
	case r.exit == conflict && !s.force && last.withdrawn != "" && !corrects(last, next):
		return nil
	case r.exit != 0 && last.archived: // it would build on a version that was archived by name
		return nil
	case s.interrupted && r.made == nil:
		return nil
	case r.exit != 0 && m.replacesClosed(s.who, last, next) && m.either("a writer may not replace a file that is closed to them"):
		return nil
	case r.exit != 0 && !s.interrupted:
		return failed(r)
	}
	switch changed := !next.equal(last.contents()) || last.lacksFiles(); {
	case !changed && last != m.newest(), !changed && !m.stands(last): // the manual does not say whether that is a change
	case !changed && f != nil && len(m.readable(s.who, last)) < len(last.files): // nobody can tell that a closed file is unchanged
	case changed && r.made == nil:
		return complain(wrong, "no version appeared: %s", r.said)
	case !changed && r.made != nil:
		complaints = complain(wrong, "a version appeared, though nothing had changed")
	}
	if r.made != nil {
		complaints = append(complaints, m.addVersion(s, last, next, r.made)...)
	}
	if f != nil {
		if !f.hasMetadata {
			f.title = next.title
		}
		if f.base, f.remembers, f.isOlder = new(f.clone()), last, false; r.made != nil {
			f.remembers = m.newest()
		}
	}
	m.give(s.grants)
	if s.pattern != "" {
		m.restrictPattern(s.pattern)
	}
	if s.embargo {
		if m.embargo && m.newest().rights[public] == none && m.either("publish --embargo makes a dataset public again that was made private under an embargo") {
			m.give(rights{public: read})
		}
		m.beginEmbargo()
	}
	return complaints
}

// corrects says whether the next version changes or drops a file that only a withdrawn one holds.
func corrects(withdrawn *version, next contents) bool {
	for _, o := range withdrawn.files {
		if len(o.versions) == 1 && !slices.Contains(slices.Collect(maps.Values(next.files)), o.bytes) {
			return true
		}
	}
	return false
}

func (m *model) replacesClosed(who string, last *version, next contents) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(next.files)), func(path string) bool {
		o := last.files[path]
		return o != nil && !o.deleted && !m.reads(who, o) && o.bytes != next.files[path]
	})
}

// next says what the next version would hold, and where the folder clashes with others' changes.
func (m *model) next(s step, f *folder, last *version) (next contents, clashes []string) {
	next = last.contents()
	switch {
	case s.verb == edit:
	case f.base == nil:
		next.files = maps.Clone(f.files)
	case f.isOlder && f.equal(*f.base):
		if next = f.clone(); len(f.files) < len(f.remembers.files) && m.either("going back also brings back the files that get could not fetch") {
			next = f.remembers.contents()
		}
	default:
		clashes = m.merge(f, &next)
	}
	if s.title != "" && (s.verb == edit || !f.hasMetadata) {
		if s.verb == publish && f.base != nil && f.base.title != next.title && m.either("--title from a stale folder clashes with another's change of the title") {
			clashes = append(clashes, theMetadata)
		}
		next.title = s.title
	}
	for path, o := range last.files {
		if _, kept := next.files[path]; !kept && !o.deleted && !m.reads(s.who, o) {
			next.files[path] = o.bytes
		}
	}
	return next, clashes
}

// merge makes in the newest version the changes that were made in a folder.
func (m *model) merge(f *folder, next *contents) (clashes []string) {
	paths := maps.Clone(f.files)
	maps.Copy(paths, f.base.files)
	for path := range paths {
		mine, base, theirs := f.files[path], f.base.files[path], next.files[path]
		if mine == base {
			continue
		}
		if theirs != base && theirs != mine {
			clashes = append(clashes, path)
		}
		if next.files[path] = mine; mine == "" {
			delete(next.files, path)
		}
	}
	if f.title != f.base.title {
		if next.title != f.base.title && next.title != f.title {
			clashes = append(clashes, theMetadata)
		}
		next.title, next.byHand = f.title, true
	}
	return clashes
}

// addVersion takes the identifiers from the nodes, and everything else from the model.
func (m *model) addVersion(s step, last *version, next contents, made *listing) (complaints []complaint) {
	v := &version{number: len(m.versions) + 1, id: made.id, files: map[string]*object{}, rights: rights{}}
	if len(m.versions) > 0 {
		v.rights = m.inherited(m.newest())
	}
	kept, closed := map[*object]bool{}, m.closedBytes(s.pattern)
	for _, o := range last.files {
		kept[o] = true
	}
	var toRestrict []string
	for _, path := range slices.Sorted(maps.Keys(next.files)) {
		pid, bytes, before := made.files[path], next.files[path], last.files[path]
		o := m.byPID[pid]
		if pid == "" || o != nil && o.bytes != bytes {
			complaints = append(complaints, complain(wrong, "version %d does not have %q at %s", v.number, bytes, path)...)
			continue
		}
		if same := m.unchanged(s, last, next, path); same != nil && same != o {
			complaints = append(complaints, complain(wrong, "%s should have kept the identifier %s", path, same.pid)...)
		}
		known := o != nil
		if !known {
			o = m.newObject("file", pid)
			o.bytes = bytes
		}
		v.files[path] = o
		switch {
		case o == before || o.restricted:
		case !kept[o] && closed[bytes]:
			toRestrict = append(toRestrict, path)
		case m.isRestrictedPlace(last, path):
			if !known || m.either("a published file that moves or returns to a restricted path is restricted") {
				toRestrict = append(toRestrict, path)
			}
		case !known && before != nil && len(before.named) > 0 && s.verb != upload && m.either("a changed file has what was given by PID to the one before"):
			o.named, o.heldBack = maps.Clone(before.named), before.heldBack
		}
		if !known && s.verb != upload {
			m.withholdAsFromOthers(o, v, last, before)
		}
	}
	m.withholdInherited(v, kept)
	m.hold(v, next, made)
	if len(m.versions) > 1 {
		before := m.versions[len(m.versions)-2]
		for who, l := range v.rights {
			if before.rights[who] == none && before.ore.named[who] == none || before.ore.withheld[who] > none {
				v.ore.withheld[who] = l
			}
		}
	}
	for _, path := range toRestrict {
		o, before := v.files[path], last.files[path]
		readers := v.rights.managers()
		if before != nil && before.restricted {
			readers, o.heldBack = maps.Clone(before.named), before.heldBack
			if s.verb != upload {
				readers.keepWithin(v.rights)
			}
			if m.embargo && readers[public] > none && m.either("an embargo holds back the replacement of a restricted file that is public") {
				o.heldBack = true
			}
			if managers := readers.managers(); closed[o.bytes] && o.bytes != before.bytes && len(managers) < len(readers) && m.either("a replacement that has a closed file's bytes is left to managers") {
				readers = managers
			}
		}
		for _, twin := range m.twins(o, path, before == nil, closed) {
			for who := range readers {
				if m.policy(twin)[who] == none && m.either("a file that is restricted for another's bytes or path is closed to those who cannot read that") {
					delete(readers, who)
				}
			}
		}
		o.restricted, o.named = true, readers
	}
	return complaints
}

// twins are the closed files that have a new file's bytes, or once had its path.
func (m *model) twins(o *object, path string, byPath bool, closed map[string]bool) []*object {
	return slices.DeleteFunc(slices.Clone(m.objects), func(other *object) bool {
		return other == o || (other.bytes != o.bytes || !closed[o.bytes]) && (!byPath || !other.restricted || !other.paths[path])
	})
}

func (m *model) hold(v *version, next contents, made *listing) {
	if v.metadata = m.byPID[made.metadata]; v.metadata == nil {
		v.metadata = m.newObject(theMetadata, made.metadata)
		v.metadata.title, v.metadata.byHand = next.title, next.byHand
	}
	v.ore = m.newObject(theMap, made.ore)
	for path, o := range v.files {
		o.paths[path] = true
	}
	for _, o := range v.objects() {
		o.versions = append(o.versions, v)
	}
	m.versions = append(m.versions, v)
}

// inherited is the access with which the version after this one begins.
func (m *model) inherited(last *version) rights {
	inherited := maps.Clone(last.rights)
	more := maps.Clone(last.metadata.named)
	for _, sharing := range last.metadata.versions {
		if m.stands(sharing) {
			more.add(sharing.rights)
		}
	}
	if exceeds(more, everyonesIn(inherited)) && m.either("the next version has all the access of the last metadata") {
		inherited.add(more)
	}
	return inherited
}

// everyonesIn gives the level of every subject, also where that is none.
func everyonesIn(r rights) rights {
	levels := maps.Clone(nobody)
	maps.Copy(levels, r)
	return levels
}

// withholdAsFromOthers leaves a new file no more open than the one that it replaces, or else than any of the last version's.
func (m *model) withholdAsFromOthers(o *object, v, last *version, before *object) {
	for _, other := range last.files {
		if before != nil && !before.deleted && other != before || other.restricted || other.deleted {
			continue
		}
		policy := m.policy(other)
		for who, l := range v.rights {
			lacks := other.named[who]+policy[who] == none && (other.withheld[who] > none || m.newest().rights[who] == none)
			if lacks && (policy[public] == none || !m.either("a public file counts as open to every named reader when a new one is compared with it")) {
				o.withheld[who] = l
			}
		}
	}
}

// withholdInherited keeps from the files that stay what a client gave only to the last metadata.
func (m *model) withholdInherited(v *version, kept map[*object]bool) {
	for _, o := range v.files {
		for who, l := range v.rights {
			if kept[o] && m.newest().rights[who] == none && m.policy(o)[who] == none {
				o.withheld[who] = l
			}
		}
	}
}

// unchanged returns the file whose identifier a path must keep, if there is one.
func (m *model) unchanged(s step, last *version, next contents, path string) *object {
	o := last.files[path]
	for from, to := range s.renamed {
		if to == path && o == nil && next.files[from] == "" && occursOnce(last.contents(), next.files[to]) && occursOnce(next, next.files[to]) {
			if filepath.Ext(from) == filepath.Ext(to) || m.either("a file that is renamed to another extension keeps its identifier") {
				o = last.files[from]
			}
		}
	}
	if o == nil || o.bytes != next.files[path] || !m.reads(s.who, o) {
		return nil
	}
	return o
}

func occursOnce(c contents, bytes string) bool {
	return len(slices.DeleteFunc(slices.Collect(maps.Values(c.files)), func(other string) bool { return other != bytes })) == 1
}

// closedBytes are those for which a new file is restricted, if its publish restricts this pattern.
func (m *model) closedBytes(pattern string) map[string]bool {
	isOpen := func(v *version) bool { return m.stands(v) && !v.closed }
	closed := map[string]bool{}
	for _, o := range m.objects {
		if o.isFile && (o.restricted || o.deleted || o.matches(pattern) || !slices.ContainsFunc(o.versions, isOpen)) {
			closed[o.bytes] = true
		} else if o.isFile && len(o.versions) > 1 && slices.ContainsFunc(o.versions, func(v *version) bool { return !isOpen(v) }) &&
			!slices.ContainsFunc(o.versions, func(v *version) bool { return isOpen(v) && !v.metadata.deleted }) {
			closed[o.bytes] = true // only closed and deleted versions hold it
		}
	}
	return closed
}

// isRestrictedPlace says whether a new file is restricted for its path.
func (m *model) isRestrictedPlace(last *version, path string) bool {
	for pattern := range m.patterns {
		if matches(pattern, path) {
			return true
		}
	}
	if before := last.files[path]; before != nil {
		return before.restricted
	}
	return slices.ContainsFunc(m.versions, func(v *version) bool { return v.files[path] != nil && v.files[path].restricted })
}

// upload is a version that another client makes. Each object arrives with a policy of its own.
func (m *model) upload(s step, made *listing) {
	next, last := contents{files: map[string]string{}}, &version{}
	sent := map[string]rights{theMetadata: s.grants, theMap: s.grants}
	if len(m.versions) > 0 {
		last, next = m.newest(), m.newest().contents()
		sent[theMetadata], sent[theMap] = m.policy(last.metadata), m.policy(last.ore)
	}
	if next.change(s); s.title != "" {
		next.title, next.byHand = s.title, true
	}
	for path := range s.written {
		switch before := last.files[path]; {
		case s.uploadsPrivately(path):
			sent[path] = rights{}
		case s.uploadAs == asPackage || before == nil:
			sent[path] = sent[theMetadata]
		default:
			sent[path] = m.policy(before)
		}
	}
	m.addVersion(s, last, next, made)
	v := m.newest()
	v.byClient = true
	v.rights.add(s.grants)
	for _, path := range slices.Sorted(maps.Keys(sent)) {
		if o := v.at(path); o.restricted {
			o.named.keepWithin(sent[path])
		} else {
			m.arrive(o, v, sent[path])
		}
	}
}

func lastPath(files map[string]string) string {
	return slices.Max(slices.Collect(maps.Keys(files)))
}

func (m *model) arrive(o *object, v *version, sent rights) {
	for who, l := range sent {
		if l > v.rights[who] || who == public && o.isFile && m.embargo && m.either("a file that a client uploads as public is open under an embargo") {
			o.named[who] = l
		}
	}
	for who, l := range v.rights {
		if waits := who == public && m.embargo; o.isFile && sent[who] == none && (!waits || m.either("a file that a client uploads private under an embargo stays so after it")) {
			o.withheld[who] = l
		}
	}
}
