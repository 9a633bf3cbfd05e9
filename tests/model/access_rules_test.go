package model

import (
	"maps"
	"path"
	"slices"
	"strings"
)

// This file has the manual's rules for steps that change access.

// apply takes a step, and judges its result.
func (m *model) apply(s step, r result) []complaint {
	defer m.afterStep()
	m.prepare(s)
	switch {
	case s.verb == get:
		return m.get(s, r)
	case !m.allows(s) && r.exit == 0:
		return complain(tooOpen, "the step succeeded, but should be refused")
	case !m.allows(s):
		return nil
	case s.verb == publish || s.verb == edit:
		return m.publish(s, r)
	case r.exit != 0:
		return failed(r)
	}
	m.change(s, r)
	return nil
}

func failed(r result) []complaint {
	if r.exit == notAuthorized {
		return complain(tooClosed, "the step was refused: %s", r.said)
	}
	return complain(wrong, "the step failed with %d: %s", r.exit, r.said)
}

func (m *model) allows(s step) bool {
	switch {
	case len(m.versions) == 0:
		return true
	case s.verb == destroy:
		return s.who == admin
	case s.verb == publish || s.verb == edit || s.verb == upload:
		return !m.archived && m.withdrawn == "" && m.may(s.who, write) && (len(s.grants) == 0 || m.may(s.who, manage))
	}
	return m.may(s.who, manage)
}

func (m *model) change(s step, r result) {
	if s.verb == upload {
		m.upload(s, r.made)
		return
	}
	v := m.numbered(s.version)
	if s.verb == withdraw {
		defer m.keepThroughMetadata(v)()
	}
	switch s.verb {
	case share:
		m.share(s, v)
	case shareFile, setAccessPolicy, updateSystemMetadata:
		for _, path := range s.paths {
			m.shareObject(s, v, v.at(path))
		}
	case link:
		m.take(rights{reviewer: none})
		if !s.lift {
			m.linkMaker = s.who
			m.give(rights{reviewer: read})
		}
	case restrict:
		if s.lift {
			m.lift(s.pattern, v)
		} else {
			m.restrictPattern(s.pattern)
		}
	case embargo, embargoEnds:
		if s.lift || s.verb == embargoEnds {
			m.embargo = false
		} else {
			m.beginEmbargo()
		}
	case withdraw, reinstate:
		if s.version == 0 {
			m.withdrawn = s.reason
		} else {
			v.withdrawn = s.reason
		}
	case giveAway:
		m.owner = s.newOwner
	case archive:
		if v == m.newest() {
			m.archived = true
		}
		for _, older := range m.versions[:len(m.versions)-1] {
			older.archived = older.archived || m.archived || older == v
		}
	case destroy:
		v.at(s.paths[0]).deleted = true
	}
}

func (m *model) afterStep() {
	if m.linkMaker != "" && !m.linkWorks() && !m.either("a link works again when its maker may share again") {
		m.take(rights{reviewer: none})
	}
	for _, v := range m.versions {
		v.wasPublic = v.wasPublic || m.opens(public, v)
		v.wasPartlyPublic = v.wasPartlyPublic || m.reads(public, v.metadata) || m.reads(public, v.ore)
	}
}

func (s step) taking() rights {
	if s.private {
		return nobody
	}
	return s.limits
}

// lowering is what a command takes by naming a lower level than someone has.
func lowering(grants, had rights) rights {
	limits := maps.Clone(grants)
	maps.DeleteFunc(limits, func(who string, l level) bool { return had[who] <= l })
	return limits
}

func (m *model) share(s step, v *version) {
	if v != m.newest() {
		m.takeFromVersion(v, s.taking(), s.private)
		m.takeFromVersion(v, lowering(s.grants, v.rights), true)
		if len(s.grants) > 0 && v.closed && m.either("sharing a closed version by its identifier ends its being closed") {
			v.closed = false
		}
		m.giveToVersion(v, s.grants)
		return
	}
	m.take(s.taking())
	for _, o := range m.objects {
		m.take(lowering(s.grants, o.named))
	}
	for _, other := range m.versions {
		m.take(lowering(s.grants, other.rights))
	}
	m.give(s.grants)
	for _, older := range m.versions {
		if s.allVersions && !older.closed && !older.archived && (!older.metadata.deleted || m.either("--all-versions opens a version whose metadata was deleted")) {
			m.giveToVersion(older, s.grants)
		}
	}
}

// give is for the newest version, and so for those to come. If that is withdrawn, it goes back to one that is not.
func (m *model) give(grants rights) {
	for _, v := range slices.Backward(m.versions) {
		if v.metadata.deleted {
			continue
		}
		if !v.closed && !v.archived {
			m.giveToVersion(v, grants)
		}
		if v.withdrawn == "" {
			return
		}
	}
}

func (m *model) giveToVersion(v *version, grants rights) {
	v.rights.add(grants)
	for _, o := range v.objects() {
		for who := range grants {
			if delete(o.withheld, who); len(o.withheld) > 0 && m.either("any grant makes a file that was uploaded private as open as its version") {
				clear(o.withheld)
			}
		}
	}
}

// take is for every version and every object.
func (m *model) take(limits rights) {
	for _, v := range m.versions {
		v.rights.limit(limits)
	}
	for _, o := range m.objects {
		for who, l := range limits {
			if o.restricted && o.named[who] == manage && l < manage {
				delete(o.named, who)
			}
		}
		o.named.limit(limits)
		o.withheld.limit(limits)
	}
	if _, ends := limits[reviewer]; ends {
		m.linkMaker = ""
	}
}

func (m *model) takeFromVersion(v *version, limits rights, surely bool) {
	if len(limits) == 0 {
		return
	}
	defer m.keepThroughMetadata(v)()
	gave := maps.Clone(v.rights)
	v.closed = v.closed || surely || exceeds(v.rights, limits) || m.either("taking from a version what it does not give closes it by name")
	v.rights.limit(limits)
	for _, o := range v.objects() {
		o.named.limit(butWhatOthersGive(limits, o, v))
		for who := range limits { // a version whose metadata is deleted keeps nothing open
			if !slices.ContainsFunc(o.versions, func(other *version) bool { return other.rights[who] > none && !other.metadata.deleted }) && len(o.versions) > 1 && gave[who] > none {
				o.withheld[who] = gave[who]
			}
		}
	}
}

// butWhatOthersGive eases the limits on one version, for an object that others hold too.
func butWhatOthersGive(limits rights, o *object, v *version) rights {
	eased := maps.Clone(limits)
	for _, other := range o.versions {
		for who := range limits {
			if other != v && !other.metadata.deleted {
				eased[who] = max(eased[who], other.rights[who], min(read, other.rights[public]))
			}
		}
	}
	return eased
}

// givenToMetadata is what clients gave to the metadata of the standing versions that hold a file, other than one.
func (m *model) givenToMetadata(o *object, except *version) rights {
	given := rights{}
	for _, v := range o.versions {
		if v != except && m.stands(v) {
			given.add(v.metadata.named)
		}
	}
	return given
}

// keepThroughMetadata surrounds the closing of a version. Its files keep the readers to whom
// the metadata of another version that holds them is open.
func (m *model) keepThroughMetadata(v *version) (after func()) {
	before := map[*object]rights{}
	for _, o := range v.files {
		before[o] = m.policy(o)
	}
	return func() {
		for o, had := range before {
			for who, l := range m.givenToMetadata(o, v) {
				if kept := min(l, had[who]); !o.restricted && kept > m.policy(o)[who] {
					o.named.give(who, kept)
				}
			}
		}
	}
}

func exceeds(r, limits rights) bool {
	for who, l := range limits {
		if r[who] > l {
			return true
		}
	}
	return false
}

// shareObject changes the access of one object. Clients do that by sending its whole policy.
func (m *model) shareObject(s step, v *version, o *object) {
	before := m.policy(o)
	after := maps.Clone(before)
	after.limit(s.taking())
	if after.add(s.grants); s.verb == shareFile {
		after.limit(lowering(s.grants, before))
	}
	lost, gained := rights{}, rights{}
	for who := range nobody {
		if after[who] < before[who] {
			lost[who] = after[who]
		} else if after[who] > before[who] {
			gained[who] = after[who]
		}
	}
	switch {
	case o.isFile:
		m.shareFile(s, o, after, len(lost) > 0)
	case slices.Contains(o.versions, m.newest()):
		if m.take(lost); len(lost) > 0 && len(after) == 0 && m.either("emptying the policy of the newest metadata or map also takes what it did not give") {
			m.take(nobody)
		}
	default:
		m.takeFromVersion(v, lost, true)
	}
	o.named.add(gained)
	if gained[public] > none {
		if o.restricted && !m.either("a restricted file that is made public by its PID also gets its versions' other readers") {
			for _, holder := range o.versions {
				o.withheld.add(holder.rights)
			}
		}
		o.restricted, o.heldBack = false, false
	}
}

func (m *model) shareFile(s step, o *object, after rights, loses bool) {
	if !loses && len(s.taking()) > 0 && !o.restricted {
		if s.verb == shareFile {
			loses = s.private || m.either("`share PID --revoke` restricts a file that the subject could not read")
		} else if s.private {
			loses = m.either("a client that sends a private policy for a private file restricts it")
		}
	}
	if !loses {
		return
	}
	o.restricted, o.named = true, after
	if managers := after.managers(); len(managers) < len(after) && !m.either("taking one subject's access from a file leaves the others theirs") {
		o.named = managers
	}
}

func matches(pattern, name string) bool {
	inName, _ := path.Match(pattern, path.Base(name))
	return inName || pattern == name || strings.HasPrefix(name, pattern+"/")
}

func (o *object) matches(pattern string) bool {
	for name := range o.paths {
		if matches(pattern, name) {
			return true
		}
	}
	return false
}

func (m *model) restrictPattern(pattern string) {
	m.patterns[pattern] = true
	for _, o := range m.objects {
		if o.matches(pattern) {
			m.restrict(o)
		}
	}
}

func (m *model) restrict(o *object) {
	managers := m.policy(o).managers()
	if o.restricted {
		if len(managers) < len(o.named) && m.either("restricting a file again takes it from those who were let in by its PID") {
			o.named = managers
		}
		return
	}
	if ofDataset := m.newest().rights.managers(); !maps.Equal(managers, ofDataset) && m.either("a restricted file is left to the dataset's managers, and not the file's") {
		managers = ofDataset
	}
	o.restricted, o.named = true, managers
}

func (m *model) lift(pattern string, v *version) {
	if m.patterns[pattern] && !m.either("new files still match a pattern that was lifted") {
		delete(m.patterns, pattern)
	}
	for name, o := range v.files {
		if m.patterns[name] && name != pattern && matches(pattern, name) && m.either("lifting a pattern also lifts a path that it matches, for new files") {
			delete(m.patterns, name)
		}
		if o.restricted && matches(pattern, name) {
			o.restricted, o.named, o.withheld, o.heldBack = false, m.givenToMetadata(o, nil), rights{}, true
		}
	}
}

func (m *model) beginEmbargo() {
	if m.embargo {
		return
	}
	m.embargo = true
	m.give(rights{public: read})
	for _, o := range m.objects {
		o.heldBack = o.isFile
		if o.isFile && o.named[public] > none && !m.either("a file that was public by its PID is so again after an embargo") {
			delete(o.named, public)
		}
	}
}
