package chaos

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/testcluster"
)

// object is one that a client has sent, whatever came of it.
type object struct {
	pid, sid string
	version  int // its place in the series
	content  []byte
	origin   *testcluster.Node
	sent     time.Time
}

// name is that of its files.
func (o *object) name() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(o.pid))) }

// fate is what has been done to an object.
type fate struct {
	acknowledged bool
	// A doomed object's delete was sent, and a deleted one's acknowledged.
	doomed, deleted bool
	// excuse is the fault that took its last good bytes.
	excuse string
	// rotted has the nodes where its file was damaged or removed.
	rotted map[*testcluster.Node]rot
}

// rot says how a node can learn of damage.
type rot int

const (
	foundByReading rot = iota
	foundAtNextStart
	foundAlready
)

// ledger is what the clients and the nemesis know, apart from the federation.
type ledger struct {
	mns []*testcluster.Node

	mu       sync.Mutex
	objects  []*object
	fates    map[*object]*fate
	findings []finding
}

func (l *ledger) add(o *object) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.objects = append(l.objects, o)
	l.fates[o] = &fate{rotted: map[*testcluster.Node]rot{}}
}

func (l *ledger) change(o *object, edit func(*fate)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit(l.fates[o])
}

func (l *ledger) fate(o *object) fate {
	l.mu.Lock()
	defer l.mu.Unlock()
	return *l.fates[o]
}

func (l *ledger) all() []*object {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.objects)
}

// live returns the objects that must exist.
func (l *ledger) live() []*object {
	return slices.DeleteFunc(l.all(), func(o *object) bool { return !l.fate(o).live() })
}

func (f fate) live() bool { return f.acknowledged && !f.doomed }

// hidden reports whether the object has damage that only reading can find.
func (f fate) hidden() bool {
	for _, how := range f.rotted {
		if how != foundAlready {
			return true
		}
	}
	return false
}

// record notes a broken rule that no later state can mend.
func (l *ledger) record(broken rule, o *object, format string, args ...any) {
	found := finding{rule: broken, object: o, problem: fmt.Sprintf(format, args...), files: l.files(o)}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !has(l.findings, broken, o) {
		l.findings = append(l.findings, found)
	}
}

// review looks at the disks, records the losses that have no excuse, and
// returns the objects that have good bytes.
func (l *ledger) review(when string, objects []*object) (kept []*object) {
	for _, o := range objects {
		before := l.fate(o)
		if l.hasGoodBytes(o) {
			l.change(o, func(f *fate) { f.excuse = "" })
			kept = append(kept, o)
		} else if before.acknowledged && before.excuse == "" && !l.fate(o).doomed {
			l.record(lastCopyStays, o, "no good bytes were left %s, and the nemesis had not taken the last", when)
		}
	}
	return kept
}

// destroy runs a fault, and excuses the objects whose last good bytes it takes.
func (l *ledger) destroy(fault string, objects []*object, damage func()) {
	kept := l.review("before "+fault, objects)
	damage()
	for _, o := range objects {
		switch {
		case l.hasGoodBytes(o):
			l.change(o, func(f *fate) { f.excuse = "" })
		case slices.Contains(kept, o):
			l.change(o, func(f *fate) { f.excuse = fault })
		}
	}
}

// rot notes damage to a copy. Bad bytes stay hidden even after the file is
// removed, since a backup may bring them back.
func (l *ledger) rot(o *object, node *testcluster.Node, found rot) {
	l.change(o, func(f *fate) {
		if earlier, again := f.rotted[node]; !again || earlier != foundByReading {
			f.rotted[node] = found
		}
	})
}

// started notes that a node has had its chance to miss the files that were removed.
func (l *ledger) started(node *testcluster.Node) {
	for _, o := range l.all() {
		l.change(o, func(f *fate) {
			if f.rotted[node] == foundAtNextStart {
				f.rotted[node] = foundAlready
			}
		})
	}
}

// file is one on an MN's disk that is named after an object.
type file struct {
	node       *testcluster.Node
	area, path string
	state      fileState
}

type fileState string

const (
	good    fileState = "good bytes"
	foreign fileState = "another upload's bytes"
	damaged fileState = "damaged bytes"
	empty   fileState = "no bytes"
)

// kept reports whether the file is a good copy, and not a transfer under way.
func (f file) kept() bool { return f.state == good && f.area != "partial" }

// inPlace reports whether the file is a good copy where it is served from.
func (f file) inPlace() bool { return f.state == good && f.area == "objects" }

// hasGoodBytes looks twice, since a file may move between areas meanwhile.
func (l *ledger) hasGoodBytes(o *object) bool {
	for range 2 {
		if slices.ContainsFunc(l.files(o), file.kept) {
			return true
		}
	}
	return false
}

// files reads what the disks hold of an object.
func (l *ledger) files(o *object) (files []file) {
	name := o.name()
	for _, node := range l.mns {
		for _, area := range []string{"partial", "objects", "trash", "aside"} {
			for _, path := range pathsOf(node.Dir, area, name) {
				if content, err := os.ReadFile(path); err == nil {
					files = append(files, file{node, area, path, o.judge(content)})
				}
			}
		}
	}
	return files
}

func pathsOf(dir, area, name string) (paths []string) {
	switch area {
	case "partial":
		return []string{filepath.Join(dir, area, name)}
	case "objects":
		return []string{filepath.Join(dir, area, name[:2], name)}
	}
	dir = filepath.Join(dir, area, name[:2])
	entries, _ := os.ReadDir(dir) // it is made when first needed
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), name) && !strings.HasSuffix(entry.Name(), ".json") {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

func (o *object) judge(content []byte) fileState {
	switch {
	case bytes.Equal(content, o.content):
		return good
	case len(content) == 0:
		return empty
	case bytes.HasPrefix(content, []byte(foreignMark)):
		return foreign
	}
	return damaged
}
