package datasets

import (
	"hash/maphash"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// A version's totals and health take a look at every file, which is too slow for each view of a large one's page.
// So they are kept until one of those files, or anything that bears on access or on nodes, changes.

const (
	// manyFiles is the size from which anything about a version is worth keeping.
	manyFiles = 500
	// sumsLife bounds how far the count of downloads, which changes no object, can lag.
	sumsLife = 15 * time.Minute
)

// sumsKey names no caller if all the files are public, since the sums are then the same for everyone.
type sumsKey struct {
	resourceMap, subject string
	role                 fsm.Role
	allPublic            bool
	// submission is the stamp of what waits for review, which decides what a curator may read.
	submission string
}

type sums struct {
	totals   *dataset.Totals
	health   *dataset.Health
	made     time.Time
	revision fsm.Revision
	// objects has the hashes of the PIDs that the sums rest on, in order.
	objects []uint64
}

var pidSeed = maphash.MakeSeed()

func (k sums) restsOn(pid string) bool {
	_, found := slices.BinarySearch(k.objects, maphash.String(pidSeed, pid))
	return found
}

// addSums gives a description its totals and health. Both may be shared, and must not be changed.
func (s *Service) addSums(l *listing, d *dataset.Dataset, resourceMap *fsm.Object, members []member, mayRecall bool) {
	mayRecall = mayRecall && len(members) >= manyFiles && !l.findsLags && d.Metadata != nil
	own := sumsKey{resourceMap: resourceMap.Meta.Identifier, subject: l.caller.Subject, role: l.caller.Role}
	if d.Review.IsWaiting() {
		own.submission = d.Review.Stamp
	}
	everyone := sumsKey{resourceMap: own.resourceMap, allPublic: true}
	isOrdinary := l.caller.Role != fsm.Reviewer // a link may be kept from some public files
	if mayRecall && (s.recallSums(l, d, own) || isOrdinary && s.recallSums(l, d, everyone)) {
		return
	}
	d.Totals, d.Health = l.totals(members), l.health(d, members)
	if !mayRecall || l.waiting != nil {
		return
	}
	kept := sums{totals: d.Totals, health: d.Health, made: s.cn.SystemTime(), revision: l.Revision()}
	for _, m := range append([]member{{id: own.resourceMap}, {id: d.Metadata.Meta.Identifier}}, members...) {
		kept.objects = append(kept.objects, maphash.String(pidSeed, m.id))
	}
	for _, pid := range l.heads {
		kept.objects = append(kept.objects, maphash.String(pidSeed, pid))
	}
	slices.Sort(kept.objects)
	if d.Totals.Closed+d.Totals.Restricted == 0 && isOrdinary {
		own = everyone
	}
	s.sums.Add(own, kept)
}

func (s *Service) recallSums(l *listing, d *dataset.Dataset, key sumsKey) bool {
	kept, known := s.sums.Get(key)
	if !known || s.cn.SystemTime().Sub(kept.made) > sumsLife || !s.cn.Store.Unchanged(kept.revision, l.Revision(), kept.restsOn) {
		return false
	}
	kept.revision = l.Revision()
	s.sums.Add(key, kept)
	d.Totals, d.Health = kept.totals, kept.health
	return true
}
