package model

import (
	"maps"
	"slices"
)

// This file draws the steps that fetch or make a version.

func (d *dice) begin() step {
	s := step{verb: publish, who: ana, fresh: true, title: d.text("title"), written: map[string]string{}, grants: rights{}}
	for range 3 {
		s.written[pick(d.random, somePaths...)] = d.text("bytes")
	}
	for range d.random.IntN(4) {
		s.grants.add(d.grant())
	}
	if d.oneIn(5) {
		s.verb, s.fresh, s.uploadAs = upload, false, pick(d.random, "", asPrivate)
		return s
	}
	return d.decide(s)
}

// decide may add the flags that restrict files and set an embargo.
func (d *dice) decide(s step) step {
	if !*onRelease && d.oneIn(8) && len(s.written) > 0 {
		s.pattern = d.patternFor(lastPath(s.written))
	}
	s.embargo = !*onRelease && d.oneIn(10)
	return s
}

func (d *dice) get() (step, bool) {
	s, v := step{verb: get, who: pick(d.random, d.someone(write), d.someone(write), d.someone(read), pick(d.random, cy, reviewer, public))}, d.current()
	if older := d.anyVersion(); older != d.newest() && d.oneIn(2) {
		s.version, v = older.number, older
		s.short = !d.opens(s.who, d.newest()) || d.oneIn(2)
	}
	if v == nil || v.damaged() || s.who == reviewer && !d.linkWorks() {
		return s, false
	}
	return s, d.reads(s.who, v.metadata) == d.reads(s.who, v.ore) && (s.version != 0 || v == d.newest() || !d.isOwner(s.who))
}

func (d *dice) edit() (step, bool) {
	s := step{verb: edit, who: d.someone(write), title: d.text("title")}
	last := d.basis(nil)
	return s, d.canBuildOn(s, last) && !last.metadata.byHand && !last.lacksFiles()
}

// canBuildOn is true of a few steps that are to be refused, too.
func (d *dice) canBuildOn(s step, last *version) bool {
	if !d.takesVersions() {
		return d.oneIn(4)
	}
	return last.number > 0 && !last.damaged() && (d.opens(s.who, last) || !d.may(s.who, write))
}

func (d *dice) takesVersions() bool { return !d.archived && d.withdrawn == "" }

func (d *dice) publish() (step, bool) {
	s := step{verb: publish, who: d.someone(write), written: map[string]string{}}
	if d.oneIn(15) {
		s.who = pick(d.random, users...)
	}
	f := d.folders[s.who]
	if s.fresh = f == nil && d.oneIn(2) || d.oneIn(8) || d.basis(f).lacksFiles(); s.fresh {
		s.written = pick(d.random, d.newest(), d.anyVersion()).contents().files
		f = &folder{contents: contents{files: s.written}}
		s.written[pick(d.random, somePaths...)] = d.text("bytes")
	} else if f == nil {
		return s, false
	} else if !f.isOlder || d.oneIn(3) {
		d.changeFolder(&s, f)
	}
	if d.oneIn(7) && (f.hasMetadata || !d.basis(f).metadata.byHand) {
		s.title = d.text("title")
	}
	if d.may(s.who, manage) {
		if s = d.decide(s); d.oneIn(4) {
			s.grants = d.grant()
		}
	} else if d.newest().rights[public] == none && d.oneIn(10) {
		s.grants = rights{public: read}
	}
	s.force = !*onRelease && !s.fresh && d.oneIn(5)
	return s, d.isClear(s, f)
}

// bringBack publishes again the bytes or the path of a closed file that the newest version lacks.
func (d *dice) bringBack() (step, bool) {
	v := d.anyVersion()
	path := d.pathIn(v)
	o := v.files[path]
	s := step{verb: publish, who: d.someone(write), fresh: true, written: d.newest().contents().files}
	s.written[pick(d.random, somePaths...)] = d.text("bytes")
	s.written[pick(d.random, path, path, pick(d.random, somePaths...))] = pick(d.random, o.bytes, o.bytes, d.text("bytes"))
	return s, d.closedBytes("")[o.bytes] && !slices.Contains(o.versions, d.newest()) && d.canBuildOn(s, d.basis(nil))
}

// drop publishes without a restricted file.
func (d *dice) drop() (step, bool) {
	s := step{verb: publish, who: d.ownerOrAdmin(), fresh: true, written: d.newest().contents().files}
	path := d.pathIn(d.newest())
	delete(s.written, path)
	return s, d.newest().files[path].restricted && len(s.written) > 0 && d.stands(d.newest()) && d.canBuildOn(s, d.newest())
}

func (d *dice) changeFolder(s *step, f *folder) {
	path := pick(d.random, somePaths...)
	other := pick(d.random, somePaths...)
	switch has := f.files[path] != ""; d.random.IntN(8) {
	case 0: // The folder stays as it is.
	case 1, 2:
		if has {
			s.removed = []string{path}
		}
		if !has || d.oneIn(3) {
			s.written[other] = d.text("bytes")
		}
	case 3, 4:
		if has && other != path && (f.files[other] == "" || d.oneIn(3)) {
			s.renamed = map[string]string{path: other}
			break
		}
		v := d.anyVersion()
		s.written[path] = v.files[d.pathIn(v)].bytes
	default:
		s.written[path] = d.text("bytes")
	}
}

// isClear keeps away from empty versions, from refusals that have nothing to refuse, and from
// writers who move or remove what they cannot read.
func (d *dice) isClear(s step, f *folder) bool {
	after := f.clone()
	after.change(s)
	if len(after.files) == 0 || !d.canBuildOn(s, d.basis(f)) {
		return false
	}
	if !d.allows(s) {
		return s.fresh
	}
	survivors := 0
	for path, o := range d.basis(f).files {
		touched := f.base != nil && after.files[path] != f.base.files[path]
		if touched && !d.reads(s.who, o) && (after.files[path] == "" || f.base.files[path] != o.bytes) {
			return false
		}
		if !touched || after.files[path] != "" {
			survivors++
		}
	}
	return survivors > 0
}

// upload is R's or MetacatUI's next version. Without a title, it is a new map alone.
func (d *dice) upload() (step, bool) {
	v, path := d.newest(), pick(d.random, somePaths...)
	s := step{verb: upload, who: d.someone(write), written: map[string]string{path: d.text("bytes")}}
	if *onRelease || d.oneIn(2) {
		s.title = d.text("title")
	}
	if gone := d.pathIn(v); d.oneIn(4) && gone != path && d.reads(s.who, v.files[gone]) {
		s.removed = []string{gone}
	}
	if s.who == d.owner {
		s.uploadAs = pick(d.random, "", "", asPrivate, asPackage)
	} else if v.files[path] == nil || d.policy(v.files[path])[s.who] < write {
		return s, false
	}
	twice := len(v.files) != len(slices.Compact(slices.Sorted(maps.Values(v.contents().files))))
	return s, d.takesVersions() && d.stands(v) && !v.lacksFiles() && !twice && s.who != admin
}
