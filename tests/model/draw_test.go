package model

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
)

// This file draws steps. It keeps away from those whose outcome the manual does not give.

var (
	somePaths    = []string{"a.csv", "b.csv", "c.txt", "raw/d.csv", "raw/e.txt"}
	somePatterns = []string{"raw", "*.txt"}
)

type dice struct {
	*model
	random *rand.Rand
	seed   int
	count  int
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func (d *dice) oneIn(n int) bool { return d.random.IntN(n) == 0 }

// text returns words that occur nowhere else.
func (d *dice) text(kind string) string {
	d.count++
	return fmt.Sprintf("%s-%d-%d.", kind, d.seed, d.count)
}

// A drawer returns a step, and whether the manual says what comes of it.
type drawer struct {
	weight    int
	inRelease bool
	draw      func(*dice) (step, bool)
}

var drawers = []drawer{
	{30, true, (*dice).publish}, {12, true, (*dice).get}, {4, false, (*dice).edit}, {30, true, (*dice).bringBack}, {10, true, (*dice).drop},
	{30, true, (*dice).shareAll}, {20, true, (*dice).destroyMap},
	{16, true, (*dice).share}, {16, true, (*dice).shareVersion}, {7, true, (*dice).shareFile}, {4, true, (*dice).link},
	{5, false, (*dice).restrict}, {9, false, (*dice).lift}, {4, false, (*dice).embargo}, {12, false, (*dice).endEmbargo},
	{5, false, (*dice).withdraw}, {16, false, (*dice).reinstate}, {2, true, (*dice).giveAway}, {2, true, (*dice).archive},
	{6, true, (*dice).destroy}, {9, true, (*dice).sendPolicy}, {7, true, (*dice).upload}, {4, true, (*dice).overreach},
}

func (d *dice) draw(m *model) step {
	if d.model = m; len(m.versions) == 0 {
		return d.begin()
	}
	for {
		drawer := pick(d.random, drawers...)
		if d.random.IntN(30) >= drawer.weight || *onRelease && !drawer.inRelease {
			continue
		}
		if s, clear := drawer.draw(d); clear {
			return s
		}
	}
}

// someone returns a person with a level of access, who is most often the owner.
func (d *dice) someone(l level) string {
	able := []string{d.owner, d.owner, d.owner, admin}
	for _, who := range users {
		if who != d.owner && d.may(who, l) && d.stands(d.newest()) {
			able = append(able, who, who, who)
		}
	}
	return pick(d.random, able...)
}

func (d *dice) ownerOrAdmin() string { return pick(d.random, d.owner, d.owner, d.owner, admin) }

func (d *dice) anyVersion() *version { return pick(d.random, d.versions...) }

func (d *dice) pathIn(v *version) string {
	return pick(d.random, slices.Sorted(maps.Keys(v.files))...)
}

func (d *dice) grant() rights {
	return pick(d.random, rights{public: read}, rights{public: read}, rights{public: read}, rights{ben: write}, rights{ben: write},
		rights{cy: read}, rights{pick(d.random, users...): pick(d.random, read, write, manage, manage)})
}

// access draws a change of access in which nobody takes from themselves.
func (d *dice) access(s step) step {
	switch other := pick(d.random, public, public, ana, ben, ben, cy); {
	case d.oneIn(4) && d.isOwner(s.who):
		s.private = true
	case d.oneIn(4) && other != s.who && other != d.owner:
		s.limits = rights{other: none}
	default:
		s.grants = d.grant()
	}
	return s
}

func (d *dice) share() (step, bool) {
	s := d.access(step{verb: share, who: d.someone(manage), short: !*onRelease && d.oneIn(6)})
	s.allVersions = s.grants != nil && d.isOwner(s.who) && d.oneIn(3)
	s.keepClosed = s.grants != nil && !s.short && d.oneIn(3)
	return s, true
}

// shareAll tests a version that was closed, archived, withdrawn or partly deleted with a change to all versions.
func (d *dice) shareAll() (step, bool) {
	s, v := step{verb: share, who: d.ownerOrAdmin(), grants: d.grant(), allVersions: true, keepClosed: d.oneIn(2)}, d.anyVersion()
	if v.damaged() && d.oneIn(2) {
		s = step{verb: share, who: s.who, private: true}
	}
	return s, v.closed || v.archived || v.damaged() || !d.stands(v)
}

func (d *dice) shareVersion() (step, bool) {
	v := d.anyVersion()
	s := step{verb: share, who: d.ownerOrAdmin(), version: v.number}
	if s.private = d.oneIn(3); !s.private {
		s = d.access(s)
	}
	return s, v != d.newest() && !v.damaged()
}

// object names one object that is not deleted, and that a standing version holds.
func (d *dice) object(s step, v *version, paths ...string) (step, bool) {
	s.who, s.version, s.paths = d.ownerOrAdmin(), v.number, paths
	s = d.access(s)
	for who := range s.grants {
		s.grants[who] = read
	}
	return s, d.stands(v) && !slices.ContainsFunc(paths, func(path string) bool { return v.at(path).deleted })
}

func (d *dice) shareFile() (step, bool) {
	v := pick(d.random, d.newest(), d.anyVersion())
	s, clear := d.object(step{verb: shareFile}, v, d.pathIn(v))
	if d.oneIn(3) {
		s.private, s.limits, s.grants = true, nil, nil
	}
	return s, clear
}

func (d *dice) sendPolicy() (step, bool) {
	v := pick(d.random, d.newest(), d.newest(), d.anyVersion())
	paths := pick(d.random, []string{d.pathIn(v)}, []string{d.pathIn(v)}, []string{theMetadata}, []string{theMap}, []string{theMetadata, theMap}, []string{theMap, theMetadata})
	s, clear := d.object(step{verb: pick(d.random, setAccessPolicy, updateSystemMetadata)}, v, paths...)
	if s.limits[ben] == none && d.oneIn(8) && d.owner != ben {
		s.private, s.limits, s.grants = false, rights{ben: read}, nil
	}
	if s.verb == setAccessPolicy && s.grants == nil { // the schema has no empty policy
		s.grants = rights{d.owner: manage}
	}
	return s, clear && !v.damaged() && (v == d.newest() || len(v.metadata.versions) == 1)
}

func (d *dice) link() (step, bool) {
	return step{verb: link, who: d.someone(manage), lift: d.linkMaker != ""}, d.stands(d.newest())
}

func (d *dice) patternFor(path string) string {
	if pattern := pick(d.random, somePatterns...); matches(pattern, path) {
		return pattern
	}
	return path
}

func (d *dice) restrict() (step, bool) {
	v := d.anyVersion()
	path := d.pathIn(v)
	return step{verb: restrict, who: d.someone(manage), pattern: d.patternFor(path)}, !v.files[path].deleted
}

func (d *dice) lift() (step, bool) {
	v := pick(d.random, d.newest(), d.anyVersion())
	path := d.pathIn(v)
	s := step{verb: restrict, who: d.ownerOrAdmin(), lift: true, pattern: d.patternFor(path)}
	if v != d.current() || v != d.newest() {
		s.version = v.number
	}
	return s, v.files[path].restricted && !v.files[path].deleted && !v.damaged()
}

func (d *dice) embargo() (step, bool) { return step{verb: embargo, who: d.someone(manage)}, true }

func (d *dice) endEmbargo() (step, bool) {
	if d.oneIn(2) {
		return step{verb: embargoEnds, who: d.owner}, d.model.embargo
	}
	return step{verb: embargo, who: d.someone(manage), lift: true}, d.model.embargo
}

func (d *dice) withdraw() (step, bool) {
	s, v := step{verb: withdraw, who: d.ownerOrAdmin(), reason: d.text("reason")}, d.anyVersion()
	if d.oneIn(4) {
		return s, d.withdrawn == ""
	}
	s.version = v.number
	return s, d.stands(v) && !v.damaged()
}

func (d *dice) reinstate() (step, bool) {
	s, v := step{verb: reinstate, who: d.ownerOrAdmin()}, d.anyVersion()
	if d.withdrawn != "" {
		return s, true
	}
	s.version = v.number
	return s, !d.stands(v) && !v.damaged()
}

func (d *dice) giveAway() (step, bool) {
	s := step{verb: giveAway, who: d.ownerOrAdmin(), newOwner: pick(d.random, users...), short: !*onRelease && d.oneIn(3)}
	return s, s.newOwner != d.owner
}

func (d *dice) archive() (step, bool) {
	s, v := step{verb: archive, who: d.ownerOrAdmin()}, d.anyVersion()
	if v == d.newest() {
		s.short = !*onRelease && d.oneIn(3)
		return s, !d.archived && d.oneIn(2)
	}
	s.version = v.number
	return s, !d.archived && !v.archived && !v.damaged()
}

// destroy spares the newest metadata and map, without which the manual does not say what the dataset is.
func (d *dice) destroy() (step, bool) {
	v := d.anyVersion()
	path := pick(d.random, d.pathIn(v), theMap, theMetadata)
	o := v.at(path)
	spared := !o.isFile && slices.Contains(o.versions, d.newest()) || *onRelease && path == theMetadata || path == theMap && v.needsItsMap()
	return step{verb: destroy, who: admin, version: v.number, paths: []string{path}}, !o.deleted && !spared
}

// destroyMap deletes the only map that tells of some file.
func (d *dice) destroyMap() (step, bool) {
	v := d.anyVersion()
	alone := len(v.files[d.pathIn(v)].versions) == 1
	return step{verb: destroy, who: admin, version: v.number, paths: []string{theMap}}, alone && v != d.newest() && !v.damaged() && !v.needsItsMap()
}

// needsItsMap is true where the manual does not say what a version is without its map: if it shares its metadata, or
// if another client made it, perhaps since the backup.
func (v *version) needsItsMap() bool {
	return len(v.metadata.versions) > 1 || v.byClient && v.number > 1
}

// overreach is a step by someone who may not take it.
func (d *dice) overreach() (step, bool) {
	s, clear := pick(d.random, (*dice).share, (*dice).shareFile, (*dice).link, (*dice).sendPolicy, (*dice).giveAway, (*dice).archive, (*dice).destroy)(d)
	if !*onRelease && d.oneIn(2) {
		s, clear = pick(d.random, (*dice).restrict, (*dice).lift, (*dice).embargo, (*dice).withdraw, (*dice).reinstate)(d)
	}
	if s.who = pick(d.random, ana, ben, cy, reviewer); s.who == reviewer && d.linkMaker == "" || s.verb != destroy && d.isOwner(s.who) {
		return s, false
	}
	if s.verb == share || len(s.paths) > 0 && s.verb != destroy { // so that it would change something
		s.private, s.limits, s.grants, s.allVersions = false, nil, rights{pick(d.random, users...): manage}, false
		clear = clear && s.grants[d.owner] == none && !slices.ContainsFunc(d.objects, func(o *object) bool { return len(d.policy(o).managers()) > 0 })
	}
	return s, clear && !d.may(s.who, manage) && !slices.ContainsFunc(d.objects, func(o *object) bool { return d.policy(o)[s.who] == manage }) || clear && s.verb == destroy
}
