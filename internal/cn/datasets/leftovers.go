package datasets

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// This file finds the files that an interrupted publish left in format 2; fsm/dataset_leftovers.go says why.

// CloseLeftovers is the leader's loop that does so once after an upgrade.
func (s *Service) CloseLeftovers(ctx context.Context) {
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		var isDue bool
		s.cn.ReadLocal(func(v *fsm.View) { isDue = v.LeftoversDue() })
		if pause = time.Second; !isDue {
			continue
		}
		if err := s.closeLeftovers(ctx); err != nil && ctx.Err() == nil {
			s.cn.Log.Warn("cannot close the files of interrupted publications yet", "error", err)
			pause = time.Minute
		}
	}
}

func (s *Service) closeLeftovers(ctx context.Context) error {
	var pids []string
	err := s.cn.Store.Read(func(v *fsm.View) error {
		v.Meter(func(int64) error { return ctx.Err() })
		pids = findLeftovers(v)
		return nil
	})
	if err != nil {
		return err
	}
	const closedAtOnce = 1000
	for some := range slices.Chunk(pids, closedAtOnce) {
		if err := s.cn.Do(ctx, &fsm.CloseLeftovers{PIDs: some}); err != nil {
			return err
		}
	}
	if len(pids) > 0 {
		s.cn.Log.Info("closed the files that interrupted publications had left", "files", len(pids))
	}
	return s.cn.Do(ctx, &fsm.CloseLeftovers{Last: true})
}

// registration is what the objects of one command have in common.
type registration struct {
	submitter string
	at        dataone.Time
}

func registrationOf(o *fsm.Object) registration {
	return registration{o.Meta.Submitter, o.Meta.DateUploaded}
}

// looseFiles counts the objects of one registration that may be leftovers, and names one of them.
type looseFiles struct {
	count  int
	sample string
}

// onlyAPublishRegisters is more objects than uploads ever register in one instant.
const onlyAPublishRegisters = 5000

func findLeftovers(v *fsm.View) (pids []string) {
	loose := map[registration]looseFiles{}
	versions := map[string][]seriesAndPID{} // by their rights holders
	completed := map[registration]bool{}
	for o := range v.Objects("") {
		m := &o.Meta
		if o.Map != "" {
			versions[m.RightsHolder] = append(versions[m.RightsHolder], seriesAndPID{m.SeriesID, m.Identifier})
			for _, pid := range []string{m.Obsoletes, m.Identifier, m.ObsoletedBy} { // whose maps may be deleted
				if version := v.Object(pid); version != nil {
					completed[registrationOf(version)] = true
				}
			}
		} else if mayBeLeftover(v, o) {
			at := registrationOf(o)
			loose[at] = looseFiles{loose[at].count + 1, m.Identifier}
		}
	}
	left := map[registration]bool{}
	for at, files := range loose {
		sample := &v.Object(files.sample).Meta
		isFor := func(version seriesAndPID) bool { return wasNamedToFollow(sample, version) }
		if !completed[at] && (files.count >= onlyAPublishRegisters || slices.ContainsFunc(versions[sample.RightsHolder], isFor)) {
			left[at] = true
		}
	}
	if len(left) == 0 {
		return nil
	}
	for o := range v.Objects("") {
		if left[registrationOf(o)] && mayBeLeftover(v, o) {
			pids = append(pids, o.Meta.Identifier)
		}
	}
	return pids
}

func mayBeLeftover(v *fsm.View, o *fsm.Object) bool {
	id, err := uuid.Parse(o.Meta.Identifier)
	return err == nil && id.Version() == 5 && v.MayBeLeftover(o)
}

// seriesAndPID identifies a dataset and the metadata of one of its versions.
type seriesAndPID struct{ series, pid string }

// wasNamedToFollow reports whether a file has the PID that format 2's publish derived for it, as a new file of the
// version after this one, or of the dataset's first.
func wasNamedToFollow(file *dataone.SystemMetadata, version seriesAndPID) bool {
	return slices.ContainsFunc([]string{version.pid, ""}, func(previous string) bool {
		seeds := []string{file.Submitter, version.series, previous, dataset.PathOf(file), file.Checksum.Value, file.FormatID}
		return dataset.DerivedID(seeds...) == file.Identifier
	})
}
