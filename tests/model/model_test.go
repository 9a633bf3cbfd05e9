package model

import (
	"fmt"
	"maps"
	"slices"
)

// This file has the model's state, and says who may read what.

const (
	ana      = "ana" // the first owner
	ben      = "ben"
	cy       = "cy"
	admin    = "admin"
	reviewer = "reviewer" // whoever has the latest link
	public   = "public"
)

var users = []string{ana, ben, cy}

type level int

const (
	none level = iota
	read
	write
	manage
)

type rights map[string]level

func (r rights) give(who string, l level) {
	if l > r[who] {
		r[who] = l
	}
}

func (r rights) add(more rights) {
	for who, l := range more {
		r.give(who, l)
	}
}

// limit leaves each subject of the limits with no more than its limit.
func (r rights) limit(limits rights) {
	for who, l := range limits {
		if r[who] = min(r[who], l); r[who] == none {
			delete(r, who)
		}
	}
}

// keepWithin leaves nobody with more than other rights give them, by name or as one of the public.
func (r rights) keepWithin(other rights) {
	for who := range r {
		r.limit(rights{who: max(other[who], other[public])})
	}
}

func (r rights) managers() rights {
	kept := maps.Clone(r)
	maps.DeleteFunc(kept, func(_ string, l level) bool { return l < manage })
	return kept
}

// nobody is the limits that --private sets.
var nobody = rights{ana: none, ben: none, cy: none, reviewer: none, public: none}

// These stand in the place of a path for a version's other two objects.
const (
	theMetadata = "metadata"
	theMap      = "map"
)

// An object is a file, a document of metadata or a map.
type object struct {
	name, pid string
	isFile    bool
	bytes     string          // of a file
	title     string          // of metadata
	byHand    bool            // the metadata was not written from flags
	versions  []*version      // that hold it
	paths     map[string]bool // where they hold it

	named      rights // what was given to this object itself
	withheld   rights // what its version gave and its upload did not
	heldBack   bool   // an embargo began after it was made public by name
	restricted bool
	deleted    bool
}

type version struct {
	number        int
	id            string
	metadata, ore *object
	files         map[string]*object
	rights        rights

	closed, archived bool   // by its own identifier
	withdrawn        string // the reason
	byClient         bool
	wasPublic        bool
	wasPartlyPublic  bool
}

func (v *version) at(path string) *object {
	switch path {
	case theMetadata:
		return v.metadata
	case theMap:
		return v.ore
	}
	return v.files[path]
}

func (v *version) objects() []*object {
	return append(slices.Collect(maps.Values(v.files)), v.metadata, v.ore)
}

func (v *version) lacksFiles() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(v.files)), func(o *object) bool { return o.deleted })
}

func (v *version) damaged() bool { return v.metadata.deleted || v.ore.deleted }

type model struct {
	gaps
	owner    string
	versions []*version
	objects  []*object
	byPID    map[string]*object
	folders  map[string]*folder // each person has one

	patterns  map[string]bool // that were restricted
	embargo   bool
	archived  bool
	withdrawn string // the reason
	linkMaker string // empty once the link has ended
}

func newModel(chosen map[string]bool) *model {
	return &model{gaps: gaps{chosen: chosen}, owner: ana, byPID: map[string]*object{}, folders: map[string]*folder{}, patterns: map[string]bool{}}
}

func (m *model) newObject(kind, pid string) *object {
	o := &object{name: fmt.Sprint(kind, len(m.objects)+1), pid: pid, isFile: kind == "file", paths: map[string]bool{}, named: rights{}, withheld: rights{}}
	m.objects, m.byPID[pid] = append(m.objects, o), o
	return o
}

func (m *model) newest() *version { return m.versions[len(m.versions)-1] }

// numbered returns the newest version for 0.
func (m *model) numbered(n int) *version {
	if n == 0 || n > len(m.versions) {
		return m.newest()
	}
	return m.versions[n-1]
}

func (m *model) stands(v *version) bool { return v.withdrawn == "" && m.withdrawn == "" }

// current is the version that the dataset's identifier leads to, if any stands.
func (m *model) current() *version {
	for _, v := range slices.Backward(m.versions) {
		if m.stands(v) {
			return v
		}
	}
	return nil
}

func (m *model) isOwner(who string) bool { return who == m.owner || who == admin }

// may says whether someone has a level of access to the dataset.
func (m *model) may(who string, l level) bool { return m.isOwner(who) || m.newest().rights[who] >= l }

func (m *model) linkWorks() bool { return m.linkMaker != "" && m.may(m.linkMaker, manage) }

// policy is the access that others than the owner have to an object.
func (m *model) policy(o *object) rights {
	stands := m.stands
	if o.isFile && slices.ContainsFunc(o.versions, func(v *version) bool { return !m.stands(v) }) {
		// A file that only withdrawn and deleted versions hold is closed.
		if !slices.ContainsFunc(o.versions, func(v *version) bool { return m.stands(v) && !v.metadata.deleted }) {
			stands = func(*version) bool { return false }
		}
	}
	policy, standing := rights{}, slices.ContainsFunc(o.versions, stands)
	for _, v := range o.versions {
		for who, l := range v.rights {
			if !o.restricted && o.withheld[who] == none && (stands(v) || l == manage) {
				policy.give(who, l)
			}
		}
	}
	if m.embargo && o.isFile {
		delete(policy, public)
	}
	for who, l := range o.named {
		if waits := who == public && m.embargo && o.heldBack; !waits && (standing && !m.onlyByWithdrawn(o, who) || l == manage) {
			policy.give(who, l)
		}
	}
	return policy
}

// onlyByWithdrawn says whether metadata that versions share was opened to someone with a withdrawn version's map, and no other.
func (m *model) onlyByWithdrawn(o *object, who string) bool {
	if o.isFile || len(o.versions) == 1 {
		return false
	}
	opensIf := func(stands bool) bool {
		return slices.ContainsFunc(o.versions, func(v *version) bool {
			return m.stands(v) == stands && (v.rights[who] > none || v.ore.named[who] > none)
		})
	}
	return opensIf(false) && !opensIf(true)
}

func (m *model) reads(who string, o *object) bool {
	if o.deleted || m.isOwner(who) {
		return !o.deleted
	}
	policy := m.policy(o)
	return policy[public] >= read || policy[who] >= read && (who != reviewer || m.linkWorks())
}

// opens says whether someone may read both a version's metadata and its map.
func (m *model) opens(who string, v *version) bool {
	return m.reads(who, v.metadata) && m.reads(who, v.ore)
}

// readable is the files of a version that someone may read, by their paths.
func (m *model) readable(who string, v *version) map[string]string {
	files := map[string]string{}
	for path, o := range v.files {
		if m.reads(who, o) {
			files[path] = o.bytes
		}
	}
	return files
}
